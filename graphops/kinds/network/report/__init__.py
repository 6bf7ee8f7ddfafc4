"""A cargo plan as a dispatcher reads it: trains, stations and lots. `schedule` and `window` share it."""
