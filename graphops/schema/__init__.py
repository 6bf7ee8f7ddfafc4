"""The shared schema: value types, and one instance model and one result model for each kind."""
