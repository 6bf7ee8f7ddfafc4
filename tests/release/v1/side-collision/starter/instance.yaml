# Synthetic data: every rate and probability here is invented. Put in your own.
kind: side-collision
name: A station throat, over one year (synthetic)
time_unit: min  # of the stop times; the rates are always for one hour

shunting:
  length: 180                     # metres
  speed: 15                       # km/h
  signal_pass_probability: 3e-6   # that a shunting movement passes a signal at danger

switches: switches.csv  # shunting over each switch, and whether it is isolated
trains: trains.csv      # each train's route, as switches joined by >, and its runs in the year
