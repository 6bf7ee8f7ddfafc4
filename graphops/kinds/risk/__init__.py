"""The risk of one journey along a route, and of side collisions in a station.

For a route, `solve` is the way in. `hazards` and `freight` give the events of each section, `journey` adds
them up, and `speeds` chooses among journeys by `pareto_dp` or `milp_model`. `check` verifies the result and
`report` shows it. `side_collision` is a calculation of its own.
"""
