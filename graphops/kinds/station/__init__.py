"""Trains and works in a station: `routing` and `windows` each solve and check, and `report` shows both."""
