"""For each kind, what to say about a result: `summary` and `tables`. Plain data, with no markup."""
