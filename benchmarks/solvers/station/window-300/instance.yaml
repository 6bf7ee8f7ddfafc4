# Synthetic, from benchmarks/solver_problems.py.
kind: station-window
time_unit: s
horizon: 24h
window: {close: [T0, T1, T2, T3, T4, T5], objective: fewest-trains, duration: 2h}
occupancy: occupancy.csv
