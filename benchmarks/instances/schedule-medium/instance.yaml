# All of this data is synthetic.
kind: schedule
horizon: 1440
weights: {moving: 1, dwell: 1, origin_wait: 1, cost: 0.5, remaining: 1.5, undelivered: 60,
  transfers: 15}
min_dwell: 30
max_dwell: 480
legs: legs.csv
cargo: cargo.csv
