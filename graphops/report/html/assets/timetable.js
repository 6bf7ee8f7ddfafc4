// The plan as timetable.py packs it: columns of nodes, legs and cargo, which refer to each other by row.

const { nodes, legs, cargo, corridors, horizon, works, firstCargo } = readJson(document.getElementById("timetable"));
const closedLegs = new Set(works?.legs);
const fullLegs = new Set(legs.bottlenecks);
const legsFrom = nodes.name.map(() => []);
legs.from.forEach((node, leg) => legsFrom[node].push(leg));

const isPlaced = (node) => nodes.lat[node] !== null && nodes.lon[node] !== null;
const fullness = (leg) => (legs.load[leg] ? legs.load[leg] / legs.capacity[leg] : 0);
const staysAboard = (before, leg) => legs.trip[leg] !== null && legs.trip[leg] === legs.trip[before];
const cargoAboard = (leg) => [...cargo.legs.keys()].filter((lot) => cargo.legs[lot].includes(leg));
const stopsOf = (ride) => [legs.from[ride[0]], ...ride.map((leg) => legs.to[leg])];
const linkKey = (a, b) => Math.min(a, b) * nodes.name.length + Math.max(a, b);
const loadText = (leg) => `${amount(legs.load[leg])} of ${amount(legs.capacity[leg])}`;

function describeLeg(leg) {
  const trip = legs.trip[leg] === null ? "" : `, trip ${legs.trips[legs.trip[leg]]}`;
  return [
    `Leg ${legs.id[leg]}${trip}`,
    `${nodes.name[legs.from[leg]]} ${clock(legs.depart[leg])} → ${nodes.name[legs.to[leg]]} ${clock(legs.arrive[leg])}`,
    closedLegs.has(leg) ? "Closed for the works" : `Load ${loadText(leg)}`,
  ];
}

function kilometres(a, b) {
  const [north, east] = [nodes.lat, nodes.lon].map((degrees) => ((degrees[a] - degrees[b]) * Math.PI) / 360);
  const cosines = Math.cos((nodes.lat[a] * Math.PI) / 180) * Math.cos((nodes.lat[b] * Math.PI) / 180);
  return 12742 * Math.asin(Math.min(1, Math.sqrt(Math.sin(north) ** 2 + cosines * Math.sin(east) ** 2)));
}

function fastestRun(a, b) {
  let best = Infinity;
  for (const [from, to] of [[a, b], [b, a]]) {
    for (const leg of legsFrom[from]) {
      if (legs.to[leg] === to) best = Math.min(best, legs.arrive[leg] - legs.depart[leg]);
    }
  }
  return best === Infinity ? 0 : best;
}

// Where each stop stands on the distance axis: by coordinates if all have them, else by running time.
function spacing(stops) {
  const byDistance = stops.every(isPlaced);
  const hops = stops.slice(1).map((stop, k) => (byDistance ? kilometres : fastestRun)(stops[k], stop));
  const total = hops.reduce((sum, hop) => sum + hop, 0);
  const least = total / hops.length / 10 || 1;
  const at = [0];
  for (const hop of hops) at.push(at.at(-1) + Math.max(hop, least));
  return { at, byDistance, total };
}

// Collects many short lines into one trace: a trace for each would take Plotly seconds.
class Lines {
  constructor(name, line, more = {}) {
    this.trace = { type: "scatter", mode: "lines", name, line, x: [], y: [], hovertext: [], customdata: [], ...more };
  }

  // Plotly answers the pointer only at points, so each line gets one in its middle.
  add([x0, y0], [x1, y1], hover = "", key = null) {
    this.trace.x.push(x0, (x0 + x1) / 2, x1, null);
    this.trace.y.push(y0, (y0 + y1) / 2, y1, null);
    this.trace.hovertext.push(hover, hover, hover, "");
    this.trace.customdata.push(key, key, key, null);
  }
}
