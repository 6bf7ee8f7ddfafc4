"""Input and result of `derail-fit`."""
