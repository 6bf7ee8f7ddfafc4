"""Input and result of `bench`."""
