# Synthetic data: every probability and cost here is invented. Put in your own.
kind: crossing-invest
name: Five crossings on a branch line, over ten years (synthetic)

budget: 900000            # in the unit of the costs, whatever that is
objective: no-collision   # or quantile: the fewest collisions at the confidence below
confidence: 0.95

crossings: crossings.csv          # the system that each crossing has now
options: options.csv              # what it may get instead, and at what cost
probabilities: probabilities.csv  # of a collision for one passage; a row with no period covers the others
trains: trains.csv                # runs of each train in the ten years
passages: passages.csv            # which train passes which crossing, and when

# With an inventory and no timetable, use the short form instead of the last four keys:
#   years: 10
#   crossings: crossings.csv      # id, installed, trains_per_day, collisions_per_year
#   upgrades: upgrades.csv        # from, to, cost, effectiveness
# If you hold counts and not rates, give `collisions` in place of collisions_per_year, and add:
#   history: {years: 5}

# Also find the best plan at ten budgets, for the report and the tables.
solve:
  frontier: 10
