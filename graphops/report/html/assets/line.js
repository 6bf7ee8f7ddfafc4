// Which legs run along a list of stops, and where each of their ends stands on the distance axis.

// A place that lengthens the way between two neighbouring stops by no more than this is a halt on the line.
const MOST_DETOUR = 1.3;
// A leg that skips stops in less than this share of the time needed to call at them takes some other line.
const LEAST_EXPRESS_TIME = 0.45;

function kilometres(a, b) {
  const [north, east] = [nodes.lat, nodes.lon].map((degrees) => ((degrees[a] - degrees[b]) * Math.PI) / 360);
  const cosines = Math.cos((nodes.lat[a] * Math.PI) / 180) * Math.cos((nodes.lat[b] * Math.PI) / 180);
  return 12742 * Math.asin(Math.min(1, Math.sqrt(Math.sin(north) ** 2 + cosines * Math.sin(east) ** 2)));
}

function fastestRun(a, b) {
  let best = Infinity;
  for (const [from, to] of [
    [a, b],
    [b, a],
  ]) {
    for (const leg of legsFrom[from]) {
      if (legs.to[leg] === to) best = Math.min(best, legs.arrive[leg] - legs.depart[leg]);
    }
  }
  return best === Infinity ? 0 : best;
}

function runningTotals(parts) {
  const totals = [0];
  for (const part of parts) totals.push(totals.at(-1) + part);
  return totals;
}

class Line {
  // Stops are spaced by their coordinates if all have them, else by running time.
  constructor(stops) {
    const hops = (measure) => stops.slice(1).map((stop, k) => measure(stops[k], stop));
    this.stops = stops;
    this.order = new Map(stops.map((stop, k) => [stop, k]));
    this.times = runningTotals(hops(fastestRun));
    this.byDistance = stops.every(isPlaced);
    const lengths = hops(this.byDistance ? kilometres : fastestRun);
    this.length = runningTotals(lengths).at(-1);
    const least = this.length / lengths.length / 10 || 1;
    this.at = runningTotals(lengths.map((length) => Math.max(length, least)));
    this.runs = stops.flatMap((stop) => legsFrom[stop]).flatMap((leg) => this.runsFrom(leg));
  }

  height(stop) {
    return this.at[this.order.get(stop)];
  }

  // [{leg, from, to}] for a leg that leaves a stop, and for those of its trip up to the next stop.
  runsFrom(first) {
    const way = [first];
    while (!this.order.has(legs.to[way.at(-1)])) {
      const next = nextOfTrip[way.at(-1)];
      if (!this.byDistance || next === undefined || !isPlaced(legs.from[next])) return [];
      way.push(next);
    }
    const [start, end] = [legs.from[first], legs.to[way.at(-1)]];
    const [i, j] = [start, end].map((stop) => this.order.get(stop));
    const [from, to] = [this.at[i], this.at[j]];
    const taken = legs.arrive[way.at(-1)] - legs.depart[first];
    if (Math.abs(i - j) > 1 && taken < LEAST_EXPRESS_TIME * Math.abs(this.times[i] - this.times[j]))
      return [];
    if (way.length === 1) return [{ leg: first, from, to }];
    const gone = runningTotals(way.map((leg) => kilometres(legs.from[leg], legs.to[leg])));
    if (!gone.at(-1) || !way.slice(1).every((leg) => this.passes(legs.from[leg], i, j))) return [];
    const heights = gone.map((part) => from + ((to - from) * part) / gone.at(-1));
    return way.map((leg, k) => ({ leg, from: heights[k], to: heights[k + 1] }));
  }

  passes(halt, i, j) {
    const between = this.stops.slice(Math.min(i, j), Math.max(i, j) + 1);
    return between.slice(1).some((b, k) => {
      const a = between[k];
      return kilometres(a, halt) + kilometres(halt, b) <= MOST_DETOUR * kilometres(a, b);
    });
  }

  during([start, end]) {
    return this.runs.filter(({ leg }) => legs.arrive[leg] >= start && legs.depart[leg] <= end);
  }

  // How crowded a picture is: its lines, counted in runs from end to end.
  ink(runs) {
    return runs.reduce((sum, { from, to }) => sum + Math.abs(to - from), 0) / this.at.at(-1);
  }
}
