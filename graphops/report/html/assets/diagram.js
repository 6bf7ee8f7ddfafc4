// The time–distance diagram along a line.

// Darker and thicker together, so that the order survives a grey printer.
const LOAD_BANDS = [
  { from: 0, name: "Empty", color: "#bcc4cf", width: 0.8 },
  { from: Number.MIN_VALUE, name: "Under half full", color: "#6db3e3", width: 1.2 },
  { from: 0.5, name: "50–90% full", color: "#1f78b4", width: 1.7 },
  { from: 0.9, name: "90% or more", color: "#b33c00", width: 2.4 },
];
const MOST_INK = 130;

function timeDistance(line, range) {
  const runs = line.during(range);
  const meanRunning =
    runs.reduce((sum, { leg }) => sum + legs.arrive[leg] - legs.depart[leg], 0) / (range[1] - range[0]);
  const crowd = line.ink(runs) + 3 * meanRunning;
  const boldness = crowd < 60 ? 1.4 : crowd < 1.5 * MOST_INK ? 1 : 0.6;
  const bands = LOAD_BANDS.map(
    ({ name, color, width }) => new Lines(name, { color, width: width * boldness }),
  );
  const closed = new Lines("Closed", { color: INK, width: 1.4 * boldness, dash: "dot" });
  const shown = new Set(runs.map((run) => run.leg));
  for (const { leg, from, to } of runs) {
    const lines = closedLegs.has(leg)
      ? closed
      : bands.findLast((_, k) => fullness(leg) >= LOAD_BANDS[k].from);
    const points = [
      [legs.depart[leg], from],
      [legs.arrive[leg], to],
    ];
    if (shown.has(nextOfTrip[leg])) points.push([legs.depart[nextOfTrip[leg]], to]);
    lines.add(points, describeLeg(leg).join("\n"), leg);
  }
  const { stops, at } = line;
  const rank = stops.map((stop, k) =>
    k === 0 || k === stops.length - 1 ? Number.MAX_VALUE : nodes.rank[stop],
  );
  const margin = at.at(-1) * 0.03;
  const layout = {
    showlegend: true,
    xaxis: { clock: true, range },
    yaxis: {
      names: { at, text: stops.map((stop) => nodes.name[stop]), rank },
      range: [at.at(-1) + margin, -margin],
    },
    shapes: range[0] < horizon && horizon < range[1] ? [horizonRule()] : [],
  };
  return { traces: [worksArea(line), ...[...bands, closed].map((lines) => lines.trace)], layout };
}

function padded(start, end) {
  const margin = (end - start) * 0.02 || 60 / calendar.unit;
  return [start - margin, end + margin];
}

// All the hours in which trains run; and, if those are too crowded to read, the hours of the works, then equal parts.
function periodsOf(line) {
  const ridden = line.runs
    .map((run) => run.leg)
    .filter((leg) => legs.depart[leg] >= 0 && legs.depart[leg] < horizon);
  let start = ridden.reduce((time, leg) => Math.min(time, legs.depart[leg]), works?.start ?? horizon);
  let end = ridden.reduce(
    (time, leg) => Math.max(time, Math.min(legs.arrive[leg], 1.25 * horizon)),
    works?.end ?? 0,
  );
  if (start >= end) [start, end] = [0, horizon];
  const periods = [{ name: "All", range: padded(start, end) }];
  const parts = Math.min(24, line.ink(line.during([start, end])) / MOST_INK);
  if (parts <= 1) return periods;
  if (works?.start != null) {
    const margin = (works.end - works.start) / 4;
    periods.push({ name: "Around the works", range: [works.start - margin, works.end + margin] });
  }
  const seconds = ((end - start) * calendar.unit) / parts;
  const step =
    ((CLOCK_STEPS.findLast((each) => each <= seconds) ?? 1) * Math.max(1, Math.floor(seconds / DAY))) /
    calendar.unit;
  for (let k = Math.floor(start / step); k * step < Math.min(end, horizon); k += 1) {
    periods.push({
      name: `${clock(k * step)} to ${clock((k + 1) * step)}`,
      range: [k * step, (k + 1) * step],
    });
  }
  return periods;
}

function horizonRule() {
  const label = { text: "horizon", textposition: "end", textangle: 0, xanchor: "right", yanchor: "bottom" };
  const line = { color: "#566173", width: 1, dash: "dash" };
  return { type: "line", x0: horizon, x1: horizon, yref: "paper", y0: 0, y1: 1, line, label };
}

function worksArea(line) {
  const area = { type: "scatter", mode: "lines", name: "Works window", x: [], y: [], fill: "toself" };
  for (const ends of works?.start == null ? [] : works.links) {
    if (!ends.every((node) => line.order.has(node))) continue;
    const [top, bottom] = ends.map((node) => line.height(node));
    area.x.push(works.start, works.end, works.end, works.start, works.start, null);
    area.y.push(top, top, bottom, bottom, top, null);
  }
  return { ...area, fillcolor: "rgba(230, 159, 0, 0.3)", line: { color: "#b97f00", width: 1 } };
}
