# Synthetic data, small enough to follow on paper. The train and the shunting movement each hold the
# switch for 0.025 h, so P = 2 × (0.025 + 0.025) × 1e-6 = 1e-7.
kind: side-collision
name: One train at one switch (synthetic)
shunting: {length: 250, speed: 10, signal_pass_probability: 1e-6}
switches:
  - {id: W1, shunting_rate: 2}
trains:
  - {id: freight, length: 1000, speed: 40, signal_pass_probability: 0, route: [W1]}
