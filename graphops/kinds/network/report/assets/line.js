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
      const path = pathOf(leg);
      if (path[path.indexOf(from) + 1] === to)
        best = Math.min(best, (legs.arrive[leg] - legs.depart[leg]) / (path.length - 1));
    }
  }
  return best === Infinity ? 0 : best;
}

function runningTotals(parts) {
  const totals = [0];
  for (const part of parts) totals.push(totals.at(-1) + part);
  return totals;
}

function pointsOf({ leg, heights, shares }, [depart, arrive] = [legs.depart[leg], legs.arrive[leg]]) {
  return heights.map((height, k) => [depart + shares[k] * (arrive - depart), height]);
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
    // A run is {leg, heights, shares}: the places that a leg passes, and after what share of its time.
    this.runs = [...new Set(stops.flatMap((stop) => legsFrom[stop]))].flatMap((leg) =>
      hasVia ? this.runsOver(leg) : this.runsFrom(leg),
    );
  }

  height(stop) {
    return this.at[this.order.get(stop)];
  }

  // The parts of a leg that use this line's own sections, where the timetable says what each leg passes.
  runsOver(leg) {
    const path = pathOf(leg);
    const places = path.map((node) => this.order.get(node));
    const parts = [];
    for (let k = 1; k < path.length; k += 1) {
      if (Math.abs(places[k] - places[k - 1]) !== 1) continue;
      if (parts.at(-1)?.at(-1) === k - 1) parts.at(-1).push(k);
      else parts.push([k - 1, k]);
    }
    const measured = path.every(isPlaced);
    const gone = runningTotals(path.slice(1).map((node, k) => (measured && kilometres(path[k], node)) || 1));
    return parts.map((part) => ({
      leg,
      heights: part.map((k) => this.at[places[k]]),
      shares: part.map((k) => gone[k] / gone.at(-1)),
    }));
  }

  // Where it does not say: a leg that leaves a stop, and those of its trip up to the next, if they seem to keep to the line.
  runsFrom(first) {
    const way = [first];
    while (!this.order.has(legs.to[way.at(-1)])) {
      const next = nextOfTrip(way.at(-1));
      if (!this.byDistance || next === undefined || !isPlaced(legs.from[next])) return [];
      way.push(next);
    }
    const [start, end] = [legs.from[first], legs.to[way.at(-1)]];
    const [i, j] = [start, end].map((stop) => this.order.get(stop));
    const [from, to] = [this.at[i], this.at[j]];
    const taken = legs.arrive[way.at(-1)] - legs.depart[first];
    if (Math.abs(i - j) > 1 && taken < LEAST_EXPRESS_TIME * Math.abs(this.times[i] - this.times[j]))
      return [];
    if (way.length === 1) return [{ leg: first, heights: [from, to], shares: [0, 1] }];
    const gone = runningTotals(way.map((leg) => kilometres(legs.from[leg], legs.to[leg])));
    if (!gone.at(-1) || !way.slice(1).every((leg) => this.passes(legs.from[leg], i, j))) return [];
    const heights = gone.map((part) => from + ((to - from) * part) / gone.at(-1));
    return way.map((leg, k) => ({ leg, heights: heights.slice(k, k + 2), shares: [0, 1] }));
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
    return runs.reduce((sum, { heights }) => sum + Math.abs(heights.at(-1) - heights[0]), 0) / this.at.at(-1);
  }
}
