# Synthetic data, with probabilities far above real ones, so that the two objectives part ways.
# `no-collision` would protect A, where one run is almost sure to collide.
# `quantile` protects B, where five runs are at risk.
kind: crossing-invest
name: One dangerous run or five risky ones (synthetic)
budget: 100
objective: quantile
confidence: 0.95
crossings:
  - {id: A, installed: signs}
  - {id: B, installed: signs}
options:
  - {crossing: A, system: bridge, cost: 100}
  - {crossing: B, system: bridge, cost: 100}
probabilities:
  - {crossing: A, system: signs, probability: 0.99}
  - {crossing: A, system: bridge, probability: 0}
  - {crossing: B, system: signs, probability: 0.5}
  - {crossing: B, system: bridge, probability: 0}
trains:
  - {id: special, count: 1}
  - {id: shuttle, count: 5}
passages:
  - {train: special, crossing: A}
  - {train: shuttle, crossing: B}
