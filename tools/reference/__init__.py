"""What is generated from the schema and the commands: `schemas/` and `docs/reference/`."""
