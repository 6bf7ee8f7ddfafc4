"""The risk of one journey along a route, and of side collisions in a station."""
