# Synthetic. How long can both platforms close tonight with no train hit?
kind: station-window
name: The longest night closure (synthetic)
start: 2026-03-11 22:00
horizon: 8h
buffer: 5min
occupancy:
  - {track: P1, start: 2026-03-11 22:10, end: 2026-03-11 23:40, train: R30}
  - {track: P2, start: 2026-03-12 01:15, end: 2026-03-12 01:25, train: Night-1}
  - {track: P1, start: 2026-03-12 04:30, end: 2026-03-12 05:10, train: R2}
window:
  close: [P1, P2]
