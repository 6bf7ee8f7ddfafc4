// The time–distance diagram along a line.

// Darker and thicker together, so that the order survives a grey printer.
const LOAD_BANDS = [
  { from: 0, name: "Empty", color: "#bcc4cf", width: 0.8 },
  { from: Number.MIN_VALUE, name: "Under half full", color: "#6db3e3", width: 1.2 },
  { from: 0.5, name: "50–90% full", color: "#1f78b4", width: 1.7 },
  { from: 0.9, name: "90% or more", color: "#b33c00", width: 2.4 },
];
const FULL_BY = [
  "#b33c00",
  "#6a1b9a",
  "#00604a",
  "#7a5a00",
  "#c2185b",
  "#263238",
  "#8d3b2f",
  "#33691e",
  "#4a148c",
];
const OLD = "#a23b8c";
const MOST_INK = 130;
const MOST_NUMBERED = 30;

function timeDistance(line, range) {
  const runs = line.during(range);
  const meanRunning =
    runs.reduce((sum, { leg }) => sum + legs.arrive[leg] - legs.depart[leg], 0) / (range[1] - range[0]);
  const crowd = line.ink(runs) + 3 * meanRunning;
  const boldness = crowd < 60 ? 1.4 : crowd < 1.5 * MOST_INK ? 1 : 0.6;
  const banded = ({ name, color, width }) => new Lines(name, { color, width: width * boldness });
  const [bands, fullest] = [LOAD_BANDS.slice(0, -1).map(banded), LOAD_BANDS.at(-1)];
  // With several limits, the fullest trains are told apart by the one that binds.
  const full = limits.map((limit, k) =>
    banded(
      hasLimits
        ? {
            ...fullest,
            name: `${fullest.name} by ${limit}`,
            color: FULL_BY[k],
            width: fullest.width + Math.min(k, 2),
          }
        : fullest,
    ),
  );
  const bandOf = (leg) =>
    bands[LOAD_BANDS.findLastIndex(({ from }) => fullness(leg) >= from)] ?? full[bindingLimit(leg)];
  const closed = new Lines("Closed", { color: INK, width: 1.4 * boldness, dash: "dot" });
  const cancelled = new Lines("Cancelled", { color: INK, width: 2.4, dash: "dot" });
  const printed = new Lines("Printed times of a late train", { color: OLD, width: 2, dash: "dash" });
  const stopped = (leg) => (closedLegs.has(leg) ? closed : cancelledLegs.has(leg) ? cancelled : null);
  const shown = new Set(runs.filter((run) => run.shares[0] === 0).map((run) => run.leg));
  for (const run of runs) {
    const { leg } = run;
    const lines = stopped(leg) ?? bandOf(leg);
    const [points, next] = [pointsOf(run), nextOfTrip(leg)];
    // A train stands at the station only if it does go on.
    if (run.shares.at(-1) === 1 && shown.has(next) && stopped(next) === stopped(leg))
      points.push([legs.depart[next], run.heights.at(-1)]);
    lines.add(points, describeLeg(leg).join("\n"), leg);
    if (leg in legs.printed && !stopped(leg))
      printed.add(pointsOf(run, legs.printed[leg]), `Train ${numberOf(leg)}, as printed`, leg);
  }
  const { stops, at } = line;
  const margin = at.at(-1) * 0.03;
  // An end of the line is named before a station of its own size, but not before a far larger one.
  const rank = stops.map((stop, k) => nodes.size[stop] * (k === 0 || k === stops.length - 1 ? 2 : 1));
  const rule = (time, text, look) => timeRule(time, text, look, (time - range[0]) / (range[1] - range[0]));
  const inRange = (time) => time !== null && range[0] < time && time < range[1];
  const layout = {
    showlegend: true,
    legend: { y: 1.04 },
    annotations: trainNumbers(runs, range, at.at(-1)),
    xaxis: { clock: true, range },
    yaxis: {
      names: { at, text: stops.map((stop) => nodes.name[stop]), rank },
      range: [at.at(-1) + margin, -margin],
    },
    shapes: [
      ...(now !== null && range[0] < now ? [thePast(range)] : []),
      ...(inRange(now) ? [rule(now, `now, ${shortTime(now)}`, { color: INK, width: 2 })] : []),
      ...(inRange(horizon) ? [rule(horizon, "horizon", { color: "#566173", width: 1, dash: "dash" })] : []),
    ],
  };
  const traces = [...bands, ...full, printed, closed, cancelled].map((lines) => lines.trace);
  return { traces: [worksArea(line), ...traces], layout };
}

// The disrupted trains are numbered first, then the loaded ones if they are few enough to read.
function trainNumbers(runs, [start, end], height) {
  const inView = runs.filter(({ leg }) => start <= legs.depart[leg] && legs.arrive[leg] <= end);
  const byTrain = (chosen) => {
    const found = new Map();
    for (const run of chosen) found.set(trainOf[run.leg], [...(found.get(trainOf[run.leg]) ?? []), run]);
    return found;
  };
  const altered = (leg) => (cancelledLegs.has(leg) || leg in legs.printed) && !closedLegs.has(leg);
  const disrupted = byTrain(inView.filter(({ leg }) => altered(leg)));
  const loaded = byTrain(inView.filter(({ leg }) => fullness(leg) && !disrupted.has(trainOf[leg])));
  const labels = [];
  const isFree = ({ x, y }) =>
    labels.every(
      (other) =>
        Math.abs(other.x - x) > (end - start) / (IS_NARROW ? 4 : 20) || Math.abs(other.y - y) > height / 24,
    );
  for (const [train, own] of [...disrupted, ...(loaded.size <= MOST_NUMBERED ? loaded : [])]) {
    const half = Math.floor(own.length / 2);
    const spots = [...own.slice(half), ...own.slice(0, half)].map((run) => {
      const [[x0, y0], [x1, y1]] = pointsOf(run);
      return { x: (x0 + x1) / 2, y: (y0 + y1) / 2, text: shorten(numberOf(run.leg)) };
    });
    const spot = spots.find(isFree);
    const font = { size: 11, color: disrupted.has(train) ? OLD : INK };
    if (spot)
      labels.push({ ...spot, font, showarrow: false, bgcolor: "rgba(255, 255, 255, 0.85)", borderpad: 0 });
  }
  return labels;
}

function padded(start, end) {
  const margin = (end - start) * 0.02 || 60 / calendar.unit;
  return [start - margin, end + margin];
}

// All the hours in which trains run; and, if those are too crowded to read, the hours of the works, then equal parts.
function periodsOf(line) {
  const ridden = line.runs
    .map((run) => run.leg)
    .filter((leg) => legs.depart[leg] >= Math.min(0, now ?? 0) && legs.depart[leg] < horizon);
  let start = ridden.reduce(
    (time, leg) => Math.min(time, legs.depart[leg]),
    Math.min(works?.start ?? horizon, now !== null && now < 0 ? now : horizon),
  );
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
    periods.push({ name: "Around the closure", range: [works.start - margin, works.end + margin] });
  }
  const seconds = ((end - start) * calendar.unit) / parts;
  const step =
    ((CLOCK_STEPS.findLast((each) => each <= seconds) ?? 1) * Math.max(1, Math.floor(seconds / DAY))) /
    calendar.unit;
  for (let k = Math.floor(start / step); k * step < Math.min(end, horizon); k += 1) {
    periods.push({
      name: `${shortTime(k * step)} to ${shortTime((k + 1) * step)}`,
      range: [k * step, (k + 1) * step],
    });
  }
  return periods;
}

// `across` is the share of the picture's width at which it stands; near the edge, the label turns inward.
function timeRule(time, text, line, across) {
  const xanchor = across > 0.9 ? "right" : across < 0.1 ? "left" : "center";
  const label = { text, textposition: "end", textangle: 0, xanchor, yanchor: "bottom" };
  return { type: "line", x0: time, x1: time, yref: "paper", y0: 0, y1: 1, line, label };
}

function thePast([start, end]) {
  const shade = { fillcolor: "rgba(86, 97, 115, 0.1)", line: { width: 0 }, layer: "below" };
  return { type: "rect", x0: start, x1: Math.min(now, end), yref: "paper", y0: 0, y1: 1, ...shade };
}

// One box for each run of closed sections.
function worksArea(line) {
  const name = now === null ? "Works window" : "Line closed";
  const area = { type: "scatter", mode: "lines", name, x: [], y: [], fill: "toself" };
  for (const { start, end, sections } of closures.filter((closure) => closure.start !== null)) {
    const links = new Set(sections.map((ends) => linkKey(...ends)));
    const isClosed = (k) => links.has(linkKey(line.stops[k], line.stops[k + 1]));
    let top;
    line.at.forEach((height, k) => {
      if (isClosed(k) && !isClosed(k - 1)) top = height;
      if (isClosed(k) || !isClosed(k - 1)) return;
      area.x.push(start, end, end, start, start, null);
      area.y.push(top, top, height, height, top, null);
    });
  }
  return { ...area, fillcolor: "rgba(230, 159, 0, 0.3)", line: { color: "#b97f00", width: 1 } };
}
