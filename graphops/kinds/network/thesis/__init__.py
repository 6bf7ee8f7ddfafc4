"""An instance as plain lists, for `milp`, `decompose` and `sequential`.

These methods are the second opinion on `auto`, so they do not read the instance through its engine.
"""
