"""Which level crossings to protect within a budget.

`solve` is the way in. It reads the instance into an `inventory`, after `history` has turned any counts into
rates. The `knapsack` answers the objective `no-collision`, and `quantile` builds on it. `evaluation` gives a
plan's figures, `check` verifies them, and `report` shows them.
"""
