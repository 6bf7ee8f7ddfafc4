# Synthetic, from benchmarks/solver_problems.py.
kind: station-route
time_unit: s
horizon: 7200
tracks: tracks.csv
occupancy: occupancy.csv
trains: trains.csv
