# A synthetic morning at a station whose western switch needs 50 minutes of work.
kind: station-window
name: Works on the western switch (synthetic)
horizon: "24:00" # plain numbers, and those of the result, are minutes

occupancy: occupancy.csv # who holds which track when
buffer: 1 # kept clear before and after every occupation

window:
  close: [W, P1, P2] # these close together
  objective: fewest-trains # or fewest-occupations, or longest (which hits no train)
  duration: 50min
  earliest: "08:00"
  latest: "12:00"

solve:
  alternatives: 3
