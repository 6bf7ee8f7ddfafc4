# Synthetic, from benchmarks/solver_problems.py.
kind: crossing-invest
objective: no-collision
budget: 33000000
crossings: crossings.csv
options: options.csv
probabilities: probabilities.csv
trains: trains.csv
passages: passages.csv
