# Synthetic, from benchmarks/solver_problems.py.
kind: schedule
horizon: 600
max_legs: 3
min_dwell: 10
legs: legs.csv
cargo: cargo.csv
