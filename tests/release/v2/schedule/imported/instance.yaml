# Imported from the GTFS feed feed; the feed's licence covers legs.csv and nodes.csv.
# Plan it with: graphops schedule FOLDER
kind: schedule
version: 2
name: "feed, 2026-03-11"

# Times count from `start`, so 25:30 is half past one on the next day.
time_unit: min
start: "2026-03-11 00:00"
timezone: Europe/Prague
horizon: 1440

# GTFS has no capacities: every leg was given 30.
legs: legs.csv
nodes: nodes.csv

# One row a lot. Origin and destination are ids or names from nodes.csv.
cargo: cargo.csv

# The rest are planning settings to edit. Shortest stop to change trains:
min_dwell: 15

# What a minute of each kind weighs, and what one change of train does.
weights: {moving: 1, dwell: 1, origin_wait: 1, remaining: 1.5, transfers: 15, lateness: 5}
