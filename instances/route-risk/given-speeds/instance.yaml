# Synthetic data, small enough to check by hand:
#   R1 = 1 - (1 - 2e-9 - 1e-12)(1 - 6e-9)    R2 = 2e-9 * 1e5 + 1e-12 * 5e7 + (1 - 2.001e-9) * 6e-9 * 1e5
kind: route-risk
name: Two sections at set speeds (synthetic)
sections:
  - {id: bridge, length: 2000, speed: 40}
  - {id: plain, length: 6000, speed: 80}
hazards:
  - {event: derailment, rate_per_km: 1e-9, damage: 100000, damage_sd: 80000}
  - {event: collapse, section: bridge, probability: 1e-12, damage: 50000000}
