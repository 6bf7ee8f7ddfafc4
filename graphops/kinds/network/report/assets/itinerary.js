// One lot: its story in a sentence, its path among the other trains, and its rides as a table.

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: printable(text), className });
}

function linkTo(target, row, text) {
  const button = element("button", text, "link");
  button.dataset[target] = row;
  return button;
}

const marked = (text) => [" ", element("mark", text)];
const toSpare = (slack) => marked(`${slack ? lengthText(slack) : "no time"} to spare`);
const cargoLinks = (lots) => lots.map((lot) => linkTo("cargo", lot, cargo.id[lot]));

function story(lot) {
  const arrival = cargo.arrival[lot];
  const expected = arrival && `; it arrives ${arrival}`;
  const reached = nodes.name[legs.to[cargo.rides[lot].at(-1)?.[1]]];
  const outcome = {
    delivered: `Delivered at ${arrival}`,
    en_route: `Under way at the horizon, planned as far as ${reached}${expected}`,
    waiting: `Still at its origin at the horizon${expected}`,
    stranded: `Stranded at ${reached}`,
    refused: "Refused",
    withdrawn: `Withdrawn on the way, and set down at ${reached}`,
  }[cargo.status[lot]];
  const order = [
    hasLimits ? `It has ${amountsText(lot)}` : `Weight ${amountsText(lot)}`,
    lot in cargo.priority && `priority ${amount(cargo.priority[lot])}`,
    `ready at ${shortTime(cargo.ready[lot])}`,
    lot in cargo.due && `due at ${shortTime(cargo.due[lot])}`,
  ];
  const sentences = [
    ...cargo.shown.map(([name, cells]) => cells[lot] && `${name}: ${cells[lot]}.`),
    `${order.filter(Boolean).join(", ")}.`,
    `${outcome}${lot in cargo.lateness ? `, late by ${cargo.lateness[lot]}` : ""}.`,
    cargo.waived.includes(lot) && "Its limits are waived.",
    lot in cargo.reason && `Why: ${cargo.reason[lot]}.`,
    lot in changes && `Changed: ${changes[lot].why}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

function fillCell(cell, content) {
  cell.append(
    ...[content]
      .flat()
      .filter(Boolean)
      .map((part) => (part instanceof Node ? part : printable(part))),
  );
}

// `labels` stand before the cells where a phone shows the row as a card.
function addRow(body, cells, labels = []) {
  const row = body.insertRow();
  cells.forEach((content, k) => {
    const cell = row.insertCell();
    if (labels[k]) cell.dataset.label = labels[k];
    fillCell(cell, content);
  });
  return row;
}

function fillTable(table, columns, rows) {
  table.replaceChildren();
  if (!rows.length) return;
  table
    .createTHead()
    .insertRow()
    .append(...columns.map((name) => element("th", name)));
  const body = table.createTBody();
  for (const cells of rows) addRow(body, cells);
  labelCells(table);
}

const trainLink = (leg) => linkTo("train", trainOf[leg], numberOf(leg));
const stationLink = (node) => linkTo("station", node, nodes.name[node]);

// The old plan beside the new, for a lot whose trains or arrival have changed.
function comparisonTable(table, lot) {
  const rows = lot in changes ? [["Trains", changes[lot].was, changes[lot].is]] : [];
  const [was, is, shift] = (arrivals[lot] ?? changes[lot])?.times ?? [];
  if (was || (is && rows.length)) rows.push(["Arrives", was || "–", `${is || "–"}${shift && ` (${shift})`}`]);
  fillTable(table, ["", "Was", "Is now"], rows);
}

function ridesTable(table, lot) {
  let free = cargo.ready[lot];
  const rows = cargo.rides[lot].map(([first, last]) => {
    const fullest = legsOfRide([first, last]).reduce((most, leg) =>
      fullness(leg) > fullness(most) ? leg : most,
    );
    const slack = cargo.tight[lot]?.[first];
    const waits = [lengthText(Math.max(0, legs.depart[first] - free))];
    if (slack !== undefined) waits.push(...toSpare(slack));
    free = legs.arrive[last];
    return [
      stationLink(legs.from[first]),
      waits,
      shortTime(legs.depart[first]),
      trainLink(first),
      stationLink(legs.to[last]),
      shortTime(free),
      linkTo("leg", fullest, loadText(fullest)),
    ];
  });
  fillTable(table, ["From", "Waits", "Departs", "Train", "To", "Arrives", "Load at its fullest"], rows);
}

function fullLegsTable(table, lot) {
  const rows = (cargo.blocked[lot] ?? []).map(([leg, limit]) => [
    linkTo("leg", leg, numberOf(leg)),
    describeLeg(leg)[1],
    loadText(leg, byLimit(legs.load, leg), limit ? limits.indexOf(limit) : WEIGHT),
    cargoLinks(cargoAboard(leg)).flatMap((link) => [link, " "]),
  ]);
  fillTable(table, ["Train with no room", "Runs", "Load", "Taken by"], rows);
}

// The stations of the new itinerary, with those of the old one put in where it goes another way.
function mergedStops(stops, others) {
  const merged = [...new Set(stops)];
  let at = 0;
  for (const stop of others) {
    if (merged.includes(stop)) at = merged.indexOf(stop) + 1;
    else merged.splice(at++, 0, stop);
  }
  return merged;
}

// The traces of one itinerary: its legs, and the waits before them.
function trail(line, lot, rows, moving, waiting) {
  let free = cargo.ready[lot];
  for (const leg of rows) {
    const [from, to] = [legs.from[leg], legs.to[leg]].map((node) => line.height(node));
    const [depart, arrive] = [legs.depart[leg], legs.arrive[leg]];
    const stands = `${lengthText(depart - free)} at ${nodes.name[legs.from[leg]]}`;
    if (depart > free)
      waiting.add(
        [
          [free, from],
          [depart, from],
        ],
        stands,
      );
    moving.add(
      [
        [depart, from],
        [arrive, to],
      ],
      describeLeg(leg).join("\n"),
      leg,
    );
    free = arrive;
  }
  return [waiting.trace, moving.trace];
}

function drawItinerary(chart, lot, rows, oldRows) {
  const line = new Line(mergedStops(...[rows, oldRows].map((each) => (each.length ? stopsOf(each) : []))));
  const range = padded(cargo.ready[lot], Math.max(...[...rows, ...oldRows].map((leg) => legs.arrive[leg])));
  const { traces, layout } = timeDistance(line, range);
  const name = oldRows.length ? "New itinerary" : `Lot ${shorten(cargo.id[lot])}`;
  const trails = [
    ...trail(
      line,
      lot,
      oldRows,
      new Lines("Old itinerary", { color: "#e2a3d4", width: 9 }),
      new Lines("", { color: "#e2a3d4", width: 5 }, { showlegend: false }),
    ),
    ...trail(
      line,
      lot,
      rows,
      new Lines(name, { color: INK, width: 4 }),
      new Lines("Waiting", { color: INK, width: 2, dash: "dot" }),
    ),
  ];
  const rides = [...cargo.rides[lot], ...(changes[lot]?.rides ?? [])];
  const handled = new Set(rides.flatMap(([first, last]) => [legs.from[first], legs.to[last]]));
  layout.yaxis.names.rank = line.stops.map((stop) => nodes.size[stop] + (handled.has(stop) ? 1e9 : 0));
  const opacity = line.ink(line.during(range)) > MOST_INK / 3 ? 0.25 : 0.5;
  const faint = traces.map((trace) => ({ ...trace, opacity, showlegend: !IS_NARROW }));
  draw(chart, [...faint, ...trails], layout);
}

function showItinerary(frame, lot) {
  const ends = `${nodes.name[cargo.origin[lot]]} → ${nodes.name[cargo.destination[lot]]}`;
  frame.querySelector("h3").textContent = printable(`${cargo.id[lot]}: ${ends}`);
  frame.querySelector(".story").textContent = printable(story(lot));
  const [rows, oldRows] = [legsOfLot(lot), (changes[lot]?.rides ?? []).flatMap(legsOfRide)];
  const chart = frame.querySelector(".chart");
  chart.hidden = !rows.length && !oldRows.length;
  if (!chart.hidden) drawItinerary(chart, lot, rows, oldRows);
  comparisonTable(frame.querySelector(".compared"), lot);
  (rows.length ? ridesTable : fullLegsTable)(frame.querySelector(".rides"), lot);
  makeOneStop(frame.querySelector(".rides"));
}
