"""The summary, tables and figures of a comparison of solvers."""
