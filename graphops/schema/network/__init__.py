"""Input and results of `schedule`, `replan` and `window` on a network."""
