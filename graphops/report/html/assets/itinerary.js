// One cargo: its story in a sentence, its path among the other trains, and its rides as a table.

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: printable(text), className });
}

function linkTo(target, row, text) {
  const button = element("button", text, "link");
  button.dataset[target] = row;
  return button;
}

const cargoLinks = (lots) => lots.map((lot) => linkTo("cargo", lot, cargo.id[lot]));

function story(lot) {
  const due = cargo.arrival[lot] === null ? "" : clock(cargo.arrival[lot]);
  const expected = due && `; expected at ${due}`;
  const ride = cargo.legs[lot];
  const outcome = {
    delivered: () => `Delivered at ${due}, ${span(cargo.arrival[lot] - cargo.ready[lot])} later.`,
    en_route: () =>
      `En route at the horizon, planned as far as ${nodes.name[legs.to[ride.at(-1)]]}${expected}.`,
    waiting: () => `Still at its origin at the horizon${expected}.`,
    refused: () => "Refused.",
  }[cargo.status[lot]]();
  const reason = cargo.reason[lot] ? ` Why: ${cargo.reason[lot]}` : "";
  return `Weight ${amount(cargo.weight[lot])}, ready at ${clock(cargo.ready[lot])}. ${outcome}${reason}`;
}

// Legs on which the cargo stays aboard make one ride.
function ridesOf(lot) {
  const rides = [];
  cargo.legs[lot].forEach((leg, k, all) => {
    if (k && staysAboard(all[k - 1], leg)) rides.at(-1).push(leg);
    else rides.push([leg]);
  });
  return rides;
}

function fillTable(table, columns, rows) {
  table.replaceChildren();
  if (!rows.length) return;
  table
    .createTHead()
    .insertRow()
    .append(...columns.map((name) => element("th", name)));
  const body = table.createTBody();
  for (const cells of rows) {
    const row = body.insertRow();
    for (const cell of cells)
      row
        .insertCell()
        .append(...[cell].flat().map((part) => (part instanceof Node ? part : printable(part))));
  }
}

function ridesTable(table, lot) {
  let free = cargo.ready[lot];
  const rows = ridesOf(lot).map((ride) => {
    const [first, last] = [ride[0], ride.at(-1)];
    const fullest = ride.reduce((most, leg) => (fullness(leg) > fullness(most) ? leg : most));
    const waits = span(legs.depart[first] - free);
    free = legs.arrive[last];
    return [
      nodes.name[legs.from[first]],
      waits,
      clock(legs.depart[first]),
      first in tripOf ? `${tripOf[first]} (${counted(ride.length, "leg")})` : `leg ${legs.id[first]}`,
      nodes.name[legs.to[last]],
      clock(free),
      linkTo("leg", fullest, loadText(fullest)),
    ];
  });
  fillTable(table, ["From", "Waits", "Departs", "On", "To", "Arrives", "Fullest leg"], rows);
}

function fullLegsTable(table, lot) {
  const rows = (cargo.blocked[lot] ?? []).map((leg) => [
    linkTo("leg", leg, legs.id[leg]),
    describeLeg(leg)[1],
    loadText(leg),
    cargoLinks(cargoAboard(leg)).flatMap((link) => [link, " "]),
  ]);
  fillTable(table, ["Leg with no room", "Runs", "Load", "Taken by"], rows);
}

function drawItinerary(chart, lot) {
  const ride = cargo.legs[lot];
  const end = legs.arrive[ride.at(-1)];
  const stops = stopsOf(ride);
  const line = new Line([...new Set(stops)]);
  const range = padded(cargo.ready[lot], end);
  const { traces, layout } = timeDistance(line, range);
  const moving = new Lines(`Cargo ${shorten(cargo.id[lot])}`, { color: INK, width: 4 });
  const waiting = new Lines("Waiting", { color: INK, width: 2, dash: "dot" });
  let free = cargo.ready[lot];
  for (const leg of ride) {
    const from = [legs.depart[leg], line.height(legs.from[leg])];
    if (from[0] > free)
      waiting.add([[free, from[1]], from], `${span(from[0] - free)} at ${nodes.name[legs.from[leg]]}`);
    free = legs.arrive[leg];
    moving.add([from, [free, line.height(legs.to[leg])]], describeLeg(leg).join("\n"), leg);
  }
  const changes = new Set([...ridesOf(lot).map((part) => legs.from[part[0]]), stops.at(-1)]);
  layout.yaxis.names.rank = line.stops.map((stop) =>
    changes.has(stop) ? Number.MAX_VALUE : nodes.rank[stop],
  );
  const opacity = line.ink(line.during(range)) > MOST_INK / 3 ? 0.25 : 0.5;
  draw(chart, [...traces.map((trace) => ({ ...trace, opacity })), waiting.trace, moving.trace], layout);
}

function showItinerary(frame, lot) {
  const ends = `${nodes.name[cargo.origin[lot]]} → ${nodes.name[cargo.destination[lot]]}`;
  frame.querySelector("h3").textContent = printable(`${cargo.id[lot]}: ${ends}`);
  frame.querySelector(".story").textContent = printable(story(lot));
  const chart = frame.querySelector(".chart");
  chart.hidden = !cargo.legs[lot].length;
  if (!chart.hidden) drawItinerary(chart, lot);
  (chart.hidden ? fullLegsTable : ridesTable)(frame.querySelector("table"), lot);
}
