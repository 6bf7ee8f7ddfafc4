"""Trains and works in a station."""
