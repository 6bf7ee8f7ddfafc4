// The plan as packed_plan.py packs it: columns of nodes, legs and cargo, which refer to each other by row.

const packed = readJson(document.getElementById("timetable"));
const { limits, nodes, legs, cargo, trainStops, corridors, horizon, today, closures, firstCargo } = packed;
const { now, changes, arrivals, oldPlan } = packed;
const closedLegs = new Set(closures.flatMap((closure) => closure.legs));
const closedSections = closures.flatMap((closure) => closure.sections);
// The closure that the diagram opens on: the first that is not over.
const works = closures.find(({ end }) => now === null || end > now);
const cancelledLegs = new Set(legs.cancelled);
const fullLegs = new Set(legs.bottlenecks);
const hasVia = legs.chains.length > 1;

const nextOfTrip = (leg) => (legs.onward[leg] ? leg + legs.onward[leg] : undefined);
const pathOf = (leg) => [legs.from[leg], ...legs.chains[legs.via[leg]], legs.to[leg]];
const numberOf = (leg) => legs.numbers[legs.number[leg]];

// The legs that leave each node, or pass it without a stop.
const legsFrom = nodes.name.map(() => []);
legs.from.forEach((node, leg) => {
  legsFrom[node].push(leg);
  for (const passed of legs.chains[legs.via[leg]]) legsFrom[passed].push(leg);
});

// A ride is [first, last]: the legs for which a lot stays aboard one train.
function legsOfRide([first, last]) {
  const rows = [first];
  while (rows.at(-1) !== last && legs.onward[rows.at(-1)]) rows.push(nextOfTrip(rows.at(-1)));
  return rows;
}

const followsAnother = new Set(legs.onward.map((_, leg) => nextOfTrip(leg)));
const trains = [...legs.from.keys()]
  .filter((leg) => !followsAnother.has(leg))
  .map((leg) => legsOfRide([leg, null]));
const trainOf = new Int32Array(legs.from.length);
trains.forEach((rows, train) => rows.forEach((leg) => (trainOf[leg] = train)));
// One vehicle may go on under another number.
const trainName = (train) => [...new Set(trains[train].map(numberOf))].join("/");

const legsOfLot = (lot) => cargo.rides[lot].flatMap(legsOfRide);
const cargoAboard = (leg) =>
  [...cargo.id.keys()].filter((lot) =>
    cargo.rides[lot].some((ride) => trainOf[ride[0]] === trainOf[leg] && legsOfRide(ride).includes(leg)),
  );
const stopsOf = (rows) => [legs.from[rows[0]], ...rows.flatMap((leg) => pathOf(leg).slice(1))];

const isPlaced = (node) => nodes.lat[node] !== null && nodes.lon[node] !== null;
const linkKey = (a, b) => Math.min(a, b) * nodes.name.length + Math.max(a, b);

// Amounts, loads and capacities go by limit, with weight first.
const WEIGHT = 0;
const hasLimits = limits.length > 1;
const byLimit = (columns, row) => columns.map((column) => column[row]);
const sharesOf = (loads, leg) =>
  loads.map((load, k) => (load ? load / (legs.capacity[k][leg] ?? Infinity) : 0));
const fullness = (leg) => Math.max(...sharesOf(byLimit(legs.load, leg), leg));

// The limit that binds on a leg, or comes nearest to it.
function bindingLimit(leg, loads = byLimit(legs.load, leg)) {
  const shares = sharesOf(loads, leg);
  return legs.binding[leg] ?? shares.indexOf(Math.max(...shares));
}

// "10 of 10". With several limits, each that is in use, led by the one that binds. With no leg, just the loads.
function loadText(
  leg,
  loads = byLimit(legs.load, leg),
  first = leg === null ? WEIGHT : bindingLimit(leg, loads),
) {
  const figure = (k) => {
    const most = leg === null ? null : legs.capacity[k][leg];
    return `${hasLimits ? `${limits[k]} ` : ""}${amount(loads[k])}${most === null ? "" : ` of ${amount(most)}`}`;
  };
  return [first, ...[...limits.keys()].filter((k) => k !== first && loads[k])].map(figure).join(", ");
}

const amountsText = (lot) => loadText(null, byLimit(cargo.use, lot));
const shownOf = (lot) => cargo.shown.map(([, cells]) => cells[lot]).filter(Boolean);

// These two word times as schema/spoken_times.py does.
const DAY_AND_MONTH = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });
const dayText = (date) => DAY_AND_MONTH.format(new Date(date));

function shortTime(time) {
  const [date, hour] = dateAndTime(time);
  return date && date !== today ? `${dayText(date)} ${hour}` : hour;
}

function lengthText(duration) {
  const seconds = duration * calendar.unit;
  if (seconds > 0 && seconds < 59.5) return `${Number(seconds.toPrecision(2))} s`;
  const minutes = Math.round(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (!hours) return `${minutes} min`;
  return `${amount(hours)} h${minutes % 60 ? ` ${String(minutes % 60).padStart(2, "0")} min` : ""}`;
}

function describeLeg(leg) {
  const [from, to] = [nodes.name[legs.from[leg]], nodes.name[legs.to[leg]]];
  const delay = leg in legs.printed ? legs.arrive[leg] - legs.printed[leg][1] : 0;
  const stopped = closedLegs.has(leg) ? "Line closed" : cancelledLegs.has(leg) && "Cancelled";
  return [
    `Train ${numberOf(leg)}${delay > 0 ? `, ${lengthText(delay)} late` : ""}`,
    `${from} ${shortTime(legs.depart[leg])} → ${to} ${shortTime(legs.arrive[leg])}`,
    stopped || `Load${hasLimits ? ":" : ""} ${loadText(leg)}`,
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
