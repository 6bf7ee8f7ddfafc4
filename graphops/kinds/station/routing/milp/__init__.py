"""The Pyomo models of routing, for one train and for several together."""
