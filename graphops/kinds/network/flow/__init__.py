"""`--formulation flow`: a multi-commodity flow on the time-expanded network, as a Pyomo model.

`graph.py` holds the network and each lot's part of it, `model.py` the model, and `search.py` solves it by
successive relaxation. `completion.py` turns each solution into a plan.
"""
