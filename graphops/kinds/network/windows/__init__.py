"""Works windows on a network: when to close a line, and how the cargo travels around the works."""
