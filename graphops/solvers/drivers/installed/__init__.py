"""One module for each solver. The drivers that a module lists in `DRIVERS` are offered to users.

Listing the solvers imports every one of these modules, so each imports its library inside its methods.
"""
