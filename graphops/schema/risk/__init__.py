"""Input and results of `risk`, for a route and for side collisions."""
