"""`--formulation flow`: a multi-commodity flow on the time-expanded network, which takes every rule."""
