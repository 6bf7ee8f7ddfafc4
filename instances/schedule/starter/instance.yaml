# A day of freight on an invented railway. All of the data is synthetic.
# Solve it with: graphops schedule .
kind: schedule
version: 2
name: Saltmouth freight (synthetic)

# The plan covers the time from 00:00 to here. Times are H:MM, or numbers of minutes.
horizon: "24:00"

# Each table is a CSV, TSV or XLSX file, or a list written here.
legs: legs.csv      # the timetable; legs with one trip are one train
cargo: cargo.csv    # the lots; an empty max_wait or max_transit means no limit
nodes: nodes.csv    # optional: names, coordinates, and dwell limits of their own

# Try an order in cargo.csv: a `deadline` that must hold, a `due` time that may be missed at a price,
# or a `priority` of low, normal or high. A station may be given by its name, such as Kilnford.

# Limits on a stop between two trains. Staying aboard is free of them.
min_dwell: 20min
max_dwell: 8h

# As little as possible is refused, by priority. After that, this weighted sum is least.
weights:
  moving: 1         # a minute on a train
  dwell: 1          # a minute standing on the way
  origin_wait: 1    # a minute between being ready and leaving
  remaining: 1.5    # a minute of travel still ahead at the horizon
  transfers: 15     # a change of train
  lateness: 5       # a minute past the due time
