# A week of freight on an invented railway. All of the data is synthetic.
# Solve it with: graphops schedule .
kind: schedule
version: 3
name: Saltmouth freight week (synthetic)

# Each plan looks three days ahead. --start and --days choose other days.
start: 2026-03-09
horizon: 72h

# Each table is a CSV, TSV or XLSX file.
trains:             # the weekly train plan: a row for each leg, and the weekdays on which its run starts
  file: train-plan.csv
  defaults: {capacity: 1400, max_length: 600, takes_dangerous: yes}
cargo: orders.csv   # the order book, with dates; orders beyond the horizon wait for a later plan
nodes: stations.csv # optional: names, coordinates, and dwell limits of their own

# Weight is always held to `capacity`. Each further limit names a column of the orders, and one of the trains.
limits: {length: max_length, dangerous: takes_dangerous}

# Your own columns of the order book, to be shown on every list.
show: [customer]

# The least time to shunt wagons from one train to another. Staying aboard is free of it.
min_dwell: 1h

# As little as possible is refused, by priority. After that, this weighted sum is least.
weights:
  moving: 1         # a minute on a train
  dwell: 1          # a minute standing on the way
  origin_wait: 1    # a minute between being ready and leaving
  remaining: 3      # a minute of travel still ahead at the horizon
  transfers: 60     # a change of train
  lateness: 5       # a minute past the due time
