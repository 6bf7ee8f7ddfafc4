"""Input and results of `station-route` and `window` in a station."""
