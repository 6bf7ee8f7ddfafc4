# The comparison in docs/solver-comparison.md. The problems are synthetic: see ../solver_problems.py.
kind: bench
name: Solvers on graphops's own models
problems:
  scheduling: scheduling/*
  station: station/*
  crossings: crossings/*
solvers: [highs, "highs:pyomo", scip, cbc, glpk]
repeats: 3
time_limit: 3
shift: 0.1
