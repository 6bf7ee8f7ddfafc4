"""What the methods run on: MILP solvers behind Pyomo, worker processes and compiled kernels."""
