"""What every kind builds on: the table of kinds, the clock, certificates and exit codes."""
