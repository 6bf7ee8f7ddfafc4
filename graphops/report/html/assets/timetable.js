// The plan as packed_plan.py packs it: columns of nodes, legs and cargo, which refer to each other by row.

const { nodes, legs, cargo, corridors, horizon, works, firstCargo } = readJson(
  document.getElementById("timetable"),
);
const closedLegs = new Set(works?.legs);
const fullLegs = new Set(legs.bottlenecks);
const legsFrom = nodes.name.map(() => []);
legs.from.forEach((node, leg) => legsFrom[node].push(leg));
const nextOfTrip = [];
for (const { rows } of legs.trips) rows.slice(1).forEach((leg, k) => (nextOfTrip[rows[k]] = leg));
const tripOf = [];
for (const { name, rows } of legs.trips) rows.forEach((leg) => (tripOf[leg] = name));

const isPlaced = (node) => nodes.lat[node] !== null && nodes.lon[node] !== null;
const fullness = (leg) => (legs.load[leg] ? legs.load[leg] / legs.capacity[leg] : 0);
const staysAboard = (before, leg) => nextOfTrip[before] === leg;
const cargoAboard = (leg) => [...cargo.legs.keys()].filter((lot) => cargo.legs[lot].includes(leg));
const stopsOf = (ride) => [legs.from[ride[0]], ...ride.map((leg) => legs.to[leg])];
const linkKey = (a, b) => Math.min(a, b) * nodes.name.length + Math.max(a, b);
const loadText = (leg) => `${amount(legs.load[leg])} of ${amount(legs.capacity[leg])}`;

function describeLeg(leg) {
  const trip = leg in tripOf ? `, trip ${tripOf[leg]}` : "";
  return [
    `Leg ${legs.id[leg]}${trip}`,
    `${nodes.name[legs.from[leg]]} ${clock(legs.depart[leg])} → ${nodes.name[legs.to[leg]]} ${clock(legs.arrive[leg])}`,
    closedLegs.has(leg) ? "Closed for the works" : `Load ${loadText(leg)}`,
  ];
}

// Collects many short lines into one trace: a trace for each would take Plotly seconds.
class Lines {
  constructor(name, line, more = {}) {
    this.trace = {
      type: "scatter",
      mode: "lines",
      name,
      line,
      x: [],
      y: [],
      hovertext: [],
      customdata: [],
      ...more,
    };
  }

  // Plotly answers the pointer only at points, so each line gets one in the middle of its first piece.
  add([start, ...rest], hover = "", key = null) {
    const middle = [(start[0] + rest[0][0]) / 2, (start[1] + rest[0][1]) / 2];
    for (const [x, y] of [start, middle, ...rest, [null, null]]) {
      this.trace.x.push(x);
      this.trace.y.push(y);
      this.trace.hovertext.push(hover);
      this.trace.customdata.push(key);
    }
  }
}
