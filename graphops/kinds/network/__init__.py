"""Cargo on a fixed timetable, and works windows on its network.

`schedule.py` and `windows/` answer the two questions. Both read the instance through `model/`, hand it to a
method that `methods.py` allows, and have `results/` set out its `answer.py`. `check/` and `report/` follow.
"""
