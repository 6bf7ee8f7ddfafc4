"""Input and result of `crossing-invest`."""
