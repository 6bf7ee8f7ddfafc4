"""`--method auto`: column generation over whole itineraries, with a Lagrangian bound.

Every rule but capacity concerns one lot. So the master problem chooses an itinerary, a *column*, for each
lot within the capacities, and the pricing problem finds each lot's cheapest itinerary at the master's prices.
docs/column-generation.md states both, and the bound. Start to read at `search.py` and `planner.py`.
"""
