"""`station-window`: when tracks can close. `solve` runs the `sweep` or the `milp`; `check` verifies."""
