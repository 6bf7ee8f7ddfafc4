# Synthetic. Small enough for the stage-indexed model, which needs max_legs and takes no trips with dwell limits.
kind: schedule
name: Two ways to the port (synthetic)
solve: {method: milp}
horizon: "12:00"
max_legs: 3
min_dwell: 15min
max_dwell: 4h
weights: {moving: 1, dwell: 1, origin_wait: 1, cost: 0.5, remaining: 1.5, undelivered: 60}
legs:
  - {id: L1, from: Mill, to: North, depart: "01:00", arrive: "02:00", capacity: 40, cost: 1}
  - {id: L2, from: North, to: Port, depart: "02:30", arrive: "04:00", capacity: 40, cost: 1}
  - {id: L3, from: Mill, to: South, depart: "01:30", arrive: "03:00", capacity: 60, cost: 0.5}
  - {id: L4, from: South, to: Port, depart: "04:00", arrive: "06:00", capacity: 60, cost: 0.5}
  - {id: L5, from: North, to: South, depart: "02:20", arrive: "03:10", capacity: 30, cost: 1}
  - {id: L6, from: Mill, to: North, depart: "07:00", arrive: "08:00", capacity: 40, cost: 1}
  - {id: L7, from: North, to: Port, depart: "11:00", arrive: "12:30", capacity: 40, cost: 1}
cargo:
  - {id: flour, origin: Mill, destination: Port, ready: "00:30", weight: 25}
  - {id: bran, origin: Mill, destination: Port, ready: "00:00", weight: 35}
  - {id: malt, origin: Mill, destination: Port, ready: "00:45", weight: 15, max_transit: 4h}
  - {id: seed, origin: North, destination: South, ready: "02:00", weight: 20}
  - {id: meal, origin: Mill, destination: Port, ready: "05:00", weight: 30}
