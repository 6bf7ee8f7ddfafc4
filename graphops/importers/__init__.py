"""Public formats turned into instance folders."""
