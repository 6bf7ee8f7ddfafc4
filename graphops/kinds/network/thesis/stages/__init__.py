"""`--formulation stages`: the thesis's stage-indexed model, for a schedule or a window."""
