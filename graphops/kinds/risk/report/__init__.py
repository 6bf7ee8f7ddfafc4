"""The summary, tables and figures of a route's risk, and of side collisions."""
