"""A fair comparison of MILP solvers, and of the environments that call them."""
