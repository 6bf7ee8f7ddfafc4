// The map of loads: stations by their coordinates, with no tiles behind them.

const MAP_BANDS = [
  { color: "#9ccbec", width: 1.4 },
  { color: "#4d9fd6", width: 2.6 },
  { color: "#1669a5", width: 4.2 },
  { color: "#0a3a63", width: 6.2 },
];
const MOST_MAP_NAMES = 30;

class LoadMap {
  constructor(frame) {
    this.chart = frame.querySelector(".chart");
    const used = [...new Set([...legs.from, ...legs.to])];
    const ends = closedSections.flat();
    const endsWorks = (node) => ends.includes(node) && ends.indexOf(node) === ends.lastIndexOf(node);
    this.placed = used
      .filter(isPlaced)
      .sort((a, b) => endsWorks(b) - endsWorks(a) || nodes.size[b] - nodes.size[a]);
    const middle = this.placed.reduce((sum, node) => sum + nodes.lat[node], 0) / this.placed.length;
    this.squeeze = Math.cos((middle * Math.PI) / 180);
    this.base = this.links();
    this.named = this.stationsToName();
    const missing = used.length - this.placed.length;
    if (missing)
      frame.querySelector(".unplaced").textContent =
        `Left out, with no coordinates: ${counted(missing, "station")}.`;
  }

  // Longitudes count from one station, so that a network across the 180th meridian stays whole.
  point(node) {
    const east = ((nodes.lon[node] - nodes.lon[this.placed[0]] + 540) % 360) - 180;
    return [east * this.squeeze, nodes.lat[node]];
  }

  links() {
    const links = new Map();
    for (const leg of legs.from.keys()) {
      const path = pathOf(leg).filter(isPlaced);
      path.slice(1).forEach((to, k) => {
        const key = linkKey(path[k], to);
        if (!links.has(key)) links.set(key, { from: path[k], to, load: 0, capacity: 0, full: 0 });
        const link = links.get(key);
        link.load += legs.load[WEIGHT][leg];
        link.capacity += legs.capacity[WEIGHT][leg];
        link.full += fullLegs.has(leg);
      });
    }
    const heaviest = [...links.values()].reduce((most, link) => Math.max(most, link.load), 0);
    const steps = [0.1, 0.25, 0.5].map((share) => Number((share * heaviest).toPrecision(2)));
    const name = (k) => `Up to ${amount(steps[k] ?? heaviest)}`;
    const bands = MAP_BANDS.map((line, k) => new Lines(name(k), line));
    const empty = new Lines("No cargo", { color: "#bcc4cf", width: 0.8 });
    for (const { from, to, load, capacity, full } of links.values()) {
      const hover = [
        `${nodes.name[from]} – ${nodes.name[to]}`,
        `${hasLimits ? "Weight" : "Load"} ${amount(load)} of ${amount(capacity)}`,
      ];
      if (full) hover.push(counted(full, "full train"));
      const lines = load ? bands[steps.filter((step) => load > step).length] : empty;
      lines.add([this.point(from), this.point(to)], hover.join("\n"));
    }
    return [empty, ...bands].map((lines) => lines.trace);
  }

  middles(name, pairs, marker, hovertext) {
    const ends = pairs.map((pair) => pair.map((node) => this.point(node)));
    const [x, y] = [0, 1].map((k) => ends.map(([a, b]) => (a[k] + b[k]) / 2));
    return {
      type: "scatter",
      mode: "markers",
      name,
      x,
      y,
      hovertext,
      marker: { line: { color: "#fff", width: 1 }, ...marker },
    };
  }

  bottlenecks() {
    const endsOf = (leg) => [legs.from[leg], legs.to[leg]];
    const worstOfLink = new Map();
    for (const leg of legs.bottlenecks.filter((each) => endsOf(each).every(isPlaced))) {
      if (!worstOfLink.has(linkKey(...endsOf(leg)))) worstOfLink.set(linkKey(...endsOf(leg)), leg);
    }
    const worst = [...worstOfLink.values()].slice(0, this.placed.length < 40 ? 4 : 10);
    const hovers = worst.map((leg) => describeLeg(leg).join("\n"));
    return this.middles(
      "Worst bottlenecks",
      worst.map(endsOf),
      { color: "#d55e00", symbol: "diamond", size: 12 },
      hovers,
    );
  }

  works() {
    const closed = new Lines(now === null ? "Closed for the works" : "Line closed", {
      color: "#c1121f",
      width: 9,
    });
    for (const [a, b] of closedSections.filter((ends) => ends.every(isPlaced)))
      closed.add(
        [this.point(a), this.point(b)],
        `${now === null ? "Works" : "Closed"}: ${nodes.name[a]} – ${nodes.name[b]}`,
      );
    return closed.trace;
  }

  // A short closure would vanish under its stations' dots and labels.
  worksRing() {
    const placed = closures.map(({ sections }) => sections.filter((ends) => ends.every(isPlaced)));
    const middle = placed.map((sections) => sections[Math.floor(sections.length / 2)]).filter(Boolean);
    const ring = { symbol: "circle-open", color: "#c1121f", size: 46, line: { width: 3 } };
    return { ...this.middles("Where the works are", middle, ring), showlegend: false, hoverinfo: "skip" };
  }

  // Names the largest stations whose labels do not run into each other.
  stationsToName() {
    const points = this.placed.map((node) => this.point(node));
    const extent = (k) =>
      points.reduce((most, p) => Math.max(most, p[k]), -Infinity) -
      points.reduce((least, p) => Math.min(least, p[k]), Infinity);
    const scale = 0.85 * Math.min(this.chart.clientWidth / extent(0), this.chart.clientHeight / extent(1));
    const named = [];
    this.placed.forEach((node, k) => {
      const label = { node, x: points[k][0], y: points[k][1], text: shorten(nodes.name[node]) };
      const apart = (other) =>
        Math.abs(other.y - label.y) * scale > 28 ||
        Math.abs(other.x - label.x) * scale > 3.6 * (other.text.length + label.text.length) + 14;
      if (named.length < MOST_MAP_NAMES && named.every(apart)) named.push(label);
    });
    return named;
  }

  stations() {
    const [x, y] = ["x", "y"].map((key) => this.named.map((label) => label[key]));
    const marker = { color: "#fff", size: 8, line: { color: INK, width: 1.5 } };
    const hovertext = this.named.map((label) => nodes.name[label.node]);
    return { type: "scatter", mode: "markers", showlegend: false, x, y, marker, hovertext };
  }

  path(name, stops, line) {
    const points = stops.filter(isPlaced).map((node) => this.point(node));
    return {
      type: "scatter",
      mode: "lines",
      name,
      line,
      x: points.map((p) => p[0]),
      y: points.map((p) => p[1]),
    };
  }

  show(corridor, lot) {
    const ride = lot === null ? [] : legsOfLot(lot);
    const stops = ride.length ? stopsOf(ride) : [];
    const traces = [
      this.path("Corridor shown", corridor, { color: "rgba(230, 159, 0, 0.35)", width: 16 }),
      ...this.base,
      { ...this.path("", stops, { color: "#fff", width: 7 }), showlegend: false },
      this.path(`Lot ${shorten(cargo.id[lot] ?? "")}`, stops, {
        color: "#882255",
        width: 3.5,
        dash: "dot",
      }),
      this.works(),
      this.bottlenecks(),
      this.stations(),
      this.worksRing(),
    ];
    const style = { showarrow: false, yshift: 15, borderpad: 0, bgcolor: "rgba(255, 255, 255, 0.8)" };
    const annotations = this.named.map(({ x, y, text }) => ({ x, y, text, ...style }));
    const axes = { xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" } };
    draw(this.chart, traces, { showlegend: true, annotations, ...axes });
  }
}
