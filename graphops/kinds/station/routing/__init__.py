"""`station-route`: by which tracks, and when, trains get through a station."""
