"""`station-route`: by which tracks, and when, trains get through a station.

Start at `solve`. The methods are `search` (one train), `best_order` (all together) and `milp`, and `check` is
the checker. The other modules hold what the methods share: a train's `moves`, its `passage`, the `occupancy`,
and the `plan` that they fill.
"""
