// The time–distance diagram along a list of stops.

// Darker and thicker together, so that the order survives a grey printer.
const LOAD_BANDS = [
  { from: 0, name: "Empty", color: "#cdd3dc", width: 0.8 },
  { from: Number.MIN_VALUE, name: "Under half full", color: "#7dbbe6", width: 1.3 },
  { from: 0.5, name: "50–90% full", color: "#1f78b4", width: 1.8 },
  { from: 0.9, name: "90% or more", color: "#b33c00", width: 2.6 },
];
const WORKS_COLOUR = "rgba(230, 159, 0, 0.3)";

// Returns what `draw` needs, with `place` (node → height) for those who draw on top of it.
function timeDistance(stops, range = null) {
  const { at, byDistance, total } = spacing(stops);
  const place = new Map(stops.map((stop, k) => [stop, at[k]]));
  const along = stops.flatMap((stop) => legsFrom[stop]).filter((leg) => place.has(legs.to[leg]));
  const bands = LOAD_BANDS.map(({ name, color, width }) => new Lines(name, { color, width }));
  const closed = new Lines("Closed", { color: INK, width: 1.4, dash: "dot" });
  const standing = new Lines("", { color: "#cdd3dc", width: 0.8 }, { showlegend: false, hoverinfo: "skip" });
  const lastOfTrip = new Map();
  for (const leg of along.sort((a, b) => legs.depart[a] - legs.depart[b] || legs.arrive[a] - legs.arrive[b])) {
    const from = [legs.depart[leg], place.get(legs.from[leg])];
    const lines = closedLegs.has(leg) ? closed : bands[LOAD_BANDS.findLastIndex((band) => fullness(leg) >= band.from)];
    lines.add(from, [legs.arrive[leg], place.get(legs.to[leg])], describeLeg(leg).join("\n"), leg);
    const before = lastOfTrip.get(legs.trip[leg]);
    if (staysAboard(before, leg) && legs.to[before] === legs.from[leg]) standing.add([legs.arrive[before], from[1]], from);
    lastOfTrip.set(legs.trip[leg], leg);
  }
  const rank = stops.map((stop, k) => (k === 0 || k === stops.length - 1 ? Number.MAX_VALUE : nodes.rank[stop]));
  const margin = at.at(-1) * 0.03;
  range ??= busyHours(along);
  const layout = {
    showlegend: true,
    xaxis: { clock: true, range },
    yaxis: { names: { at, text: stops.map((stop) => nodes.name[stop]), rank }, range: [at.at(-1) + margin, -margin] },
    shapes: [pastHorizon(range[1])].filter(Boolean),
  };
  const traces = [worksArea(place), ...[standing, ...bands, closed].map((lines) => lines.trace)];
  const scale = byDistance
    ? `Stations are spaced by distance, ${amount(Math.round(total))} km in all.`
    : "Stations are spaced by the fastest running time.";
  return { traces, layout, place, scale };
}

function padded(start, end) {
  const margin = (end - start) * 0.03 || 60 / calendar.unit;
  return [start - margin, end + margin];
}

function busyHours(along) {
  const ridden = along.filter((leg) => legs.depart[leg] >= 0 && legs.depart[leg] < horizon);
  const start = ridden.reduce((time, leg) => Math.min(time, legs.depart[leg]), works?.start ?? horizon);
  const end = ridden.reduce((time, leg) => Math.max(time, legs.arrive[leg]), works?.end ?? 0);
  return start < end ? padded(start, Math.min(end, 1.25 * horizon)) : padded(0, horizon);
}

function pastHorizon(end) {
  if (end <= horizon) return null;
  const label = { text: "horizon", textposition: "end", textangle: 0, xanchor: "right", yanchor: "bottom" };
  const line = { color: "#566173", width: 1, dash: "dash" };
  return { type: "line", x0: horizon, x1: horizon, yref: "paper", y0: 0, y1: 1, line, label };
}

function worksArea(place) {
  const area = { type: "scatter", mode: "lines", name: "Works window", x: [], y: [], fill: "toself" };
  for (const ends of works?.start == null ? [] : works.links) {
    if (!ends.every((node) => place.has(node))) continue;
    const [top, bottom] = ends.map((node) => place.get(node));
    area.x.push(works.start, works.end, works.end, works.start, works.start, null);
    area.y.push(top, top, bottom, bottom, top, null);
  }
  return { ...area, fillcolor: WORKS_COLOUR, line: { color: "#b97f00", width: 1 } };
}
