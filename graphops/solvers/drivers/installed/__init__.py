"""One module for each solver and environment. A module here that sets `DRIVER` is offered by that alone.

Listing the solvers imports every one of these modules, so each imports its library inside its methods.
"""
