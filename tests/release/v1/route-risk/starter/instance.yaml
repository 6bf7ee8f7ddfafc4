# Synthetic data: every rate and damage here is invented. Put in your own.
kind: route-risk
name: Eighty kilometres over a pass (synthetic)
time_unit: min

# In travel order, with lengths in metres and speeds in km/h. The columns from radius
# onwards matter only for a freight train with a fitted model.
sections: sections.csv

# A row without a section covers each section that has no row of its own for that event.
# Rows at several speeds are interpolated; a row without a speed holds at any speed.
hazards: hazards.csv

# Remove `optimize` to get the figures of the speeds in sections.csv alone.
optimize:
  minimize: expected-damage  # or accident-probability
  max_time: 72
  speeds: [30, 40, 50, 60, 70, 80, 90, 100]

# Also find the best plan at ten running times, for the report and the tables.
solve:
  frontier: 10
