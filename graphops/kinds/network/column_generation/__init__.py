"""`--method auto`: column generation over itineraries, with a Lagrangian bound.

docs/column-generation.md tells how the parts fit.
"""
