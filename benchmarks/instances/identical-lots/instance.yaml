# All of this data is synthetic.
kind: schedule
horizon: 1440
legs:
- {id: L00, from: A, to: B, depart: 0, arrive: 50, capacity: 500, trip: T0}
- {id: L01, from: B, to: C, depart: 60, arrive: 110, capacity: 1000, trip: T0}
- {id: L10, from: A, to: B, depart: 120, arrive: 170, capacity: 1000, trip: T1}
- {id: L11, from: B, to: C, depart: 180, arrive: 230, capacity: 500, trip: T1}
- {id: L20, from: A, to: B, depart: 240, arrive: 290, capacity: 700, trip: T2}
- {id: L21, from: B, to: C, depart: 300, arrive: 350, capacity: 1000, trip: T2}
- {id: L30, from: A, to: B, depart: 360, arrive: 410, capacity: 700, trip: T3}
- {id: L31, from: B, to: C, depart: 420, arrive: 470, capacity: 1000, trip: T3}
- {id: L40, from: A, to: B, depart: 480, arrive: 530, capacity: 1000, trip: T4}
- {id: L41, from: B, to: C, depart: 540, arrive: 590, capacity: 500, trip: T4}
- {id: L50, from: A, to: B, depart: 600, arrive: 650, capacity: 1000, trip: T5}
- {id: L51, from: B, to: C, depart: 660, arrive: 710, capacity: 500, trip: T5}
cargo: cargo.csv
