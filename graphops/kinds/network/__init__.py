"""Cargo on a fixed timetable, and works windows on its network."""
