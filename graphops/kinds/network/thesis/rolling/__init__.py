"""`--method decompose`: the thesis's rolling algorithm.

Lots are planned group by group, each in the room that earlier groups left, and each over growing
sub-horizons. `solve.py` takes the groups in turn, `group.py` plans one, and `search.py` searches for one lot.
"""
