// The work list of each train and each station: found by search, read on the screen, printed one to a page.

const MOST_IN_INDEX = 150;
// Printing the whole report adds the lists found, unless they are more than this.
const MOST_PRINTED_WITH_REPORT = 100;

const stationLists = nodes.name.map((name, node) => ({
  kind: "station",
  row: node,
  name,
  stops: [],
  changed: new Set(),
}));
const trainLists = trains.map((_, train) => ({
  kind: "train",
  row: train,
  name: trainName(train),
  stops: [],
  changed: new Set(),
}));
for (const [arriving, leaving, setDown, pickUp, load] of trainStops) {
  const node = leaving === null ? legs.to[arriving] : legs.from[leaving];
  const stop = { node, arriving, leaving, setDown, pickUp, load };
  stationLists[node].stops.push(stop);
  trainLists[trainOf[leaving ?? arriving]].stops.push(stop);
}
// A change concerns each train and station that gains or loses a ride by it.
for (const lot of Object.keys(changes).map(Number)) {
  const [before, after] = [changes[lot].rides, cargo.rides[lot]];
  const lacking = (rides, others) =>
    rides.filter((ride) => !others.some((other) => `${other}` === `${ride}`));
  for (const [first, last] of [...lacking(before, after), ...lacking(after, before)]) {
    for (const list of [
      trainLists[trainOf[first]],
      stationLists[legs.from[first]],
      stationLists[legs.to[last]],
    ])
      list.changed.add(lot);
  }
}

const hasWork = (list) => list.stops.length > 0 || list.changed.size > 0;
const isPast = (time) => now !== null && time < now;

function courseOf(train) {
  const [first, last] = [trains[train][0], trains[train].at(-1)];
  const [from, to] = [nodes.name[legs.from[first]], nodes.name[legs.to[last]]];
  return `${from} ${shortTime(legs.depart[first])} → ${to} ${shortTime(legs.arrive[last])}`;
}

// A time as it now is, with the delay beside it. `end` is 0 for a departure and 1 for an arrival.
function callTime(leg, end) {
  if (leg === null || cancelledLegs.has(leg)) return "";
  const time = [legs.depart, legs.arrive][end][leg];
  const delay = leg in legs.printed ? time - legs.printed[leg][end] : 0;
  return [
    element("span", shortTime(time), "short"),
    ...(delay > 0 ? [" ", element("mark", `+${lengthText(delay)}`)] : []),
  ];
}

// A lot, marked if the old plan did not have it leave (`end` 1) or join (0) the train on this leg.
function lotItem(lot, leg, end, after = "") {
  const item = element("span", "", "item");
  item.append(linkTo("cargo", lot, cargo.id[lot]), after);
  if (now !== null && lot in changes && !changes[lot].rides.some((ride) => ride[end] === leg))
    item.append(" ", element("mark", "new"));
  return item;
}

function trainRows({ stops }) {
  const items = (lots, leg, end) =>
    lots.map((lot) => lotItem(lot, leg, end, ` (${[...shownOf(lot), amountsText(lot)].join(", ")})`));
  return stops.map(({ node, arriving, leaving, setDown, pickUp, load }) => ({
    time: leaving === null ? legs.arrive[arriving] : legs.depart[leaving],
    cells: [
      stationLink(node),
      callTime(arriving, 1),
      callTime(leaving, 0),
      items(setDown, arriving, 1),
      items(pickUp, leaving, 0),
      loadText(leaving, load),
    ],
  }));
}

// What becomes of a lot that is set down.
function goesOn(lot, { node, arriving }) {
  const rides = cargo.rides[lot];
  const next = rides[rides.findIndex((ride) => ride[1] === arriving) + 1]?.[0];
  if (next !== undefined) return ["onto ", trainLink(next), ` at ${shortTime(legs.depart[next])}`];
  if (node === cargo.destination[lot]) return "deliver here";
  return cargo.status[lot] === "stranded" ? "stranded: hold" : "hold for the next plan";
}

// Where a lot that is picked up has come from.
function cameBy(lot, { leaving }) {
  const rides = cargo.rides[lot];
  const before = rides[rides.findIndex((ride) => ride[0] === leaving) - 1]?.[1];
  if (before !== undefined) return ["off ", trainLink(before), ` at ${shortTime(legs.arrive[before])}`];
  if (lot in cargo.startsAboard) return ["off ", trainLink(cargo.startsAboard[lot])];
  return `ready at ${shortTime(cargo.ready[lot])}`;
}

function stationRows({ stops }) {
  const rows = (stop, lots, end, action, note) => {
    // A train that brought a lot in an earlier plan has no arrival in this one.
    const [leg, side] = end && stop.arriving !== null ? [stop.arriving, 1] : [stop.leaving, 0];
    const time = side === end ? [legs.depart, legs.arrive][side][leg] : 0;
    return lots.map((lot, k) => ({
      time,
      end,
      same: k > 0,
      cells: [
        ...(k
          ? ["", "", ""]
          : [side === end ? callTime(leg, side) : "first", trainLink(leg), element("span", action, "short")]),
        lotItem(lot, leg, end),
        ...cargo.shown.map(([, cells]) => cells[lot]),
        amountsText(lot),
        note(lot, stop),
        nodes.name[cargo.destination[lot]],
      ],
    }));
  };
  return stops
    .flatMap((stop) => [
      ...rows(stop, stop.setDown, 1, "Set down", goesOn),
      ...rows(stop, stop.pickUp, 0, "Pick up", cameBy),
    ])
    .sort((a, b) => a.time - b.time || b.end - a.end);
}

function aboutTrain(train) {
  const cancelled = trains[train].find((leg) => cancelledLegs.has(leg) && !closedLegs.has(leg));
  const closed = trains[train].find((leg) => closedLegs.has(leg));
  const fullest = trains[train].reduce((most, leg) => (fullness(leg) > fullness(most) ? leg : most));
  const aboard = Object.keys(cargo.startsAboard).filter((lot) => trainOf[cargo.startsAboard[lot]] === train);
  const notes = [
    cancelled !== undefined && `Cancelled from ${nodes.name[legs.from[cancelled]]}`,
    closed !== undefined && `Stopped by the works at ${nodes.name[legs.from[closed]]}`,
  ];
  const link = linkTo("leg", fullest, "Show in the diagram");
  link.classList.add("hint");
  return [
    printable(`${courseOf(train)}. `),
    ...notes.filter(Boolean).flatMap((note) => [element("mark", note), " "]),
    printable(aboard.length ? `Already aboard: ${aboard.map((lot) => cargo.id[lot]).join(", ")}. ` : ""),
    link,
  ];
}

function aboutStation({ stops }) {
  const total = (side) => stops.reduce((sum, stop) => sum + stop[side].length, 0);
  return [`${counted(total("setDown"), "lot")} to set down and ${amount(total("pickUp"))} to pick up.`];
}

const LIST_FORMS = {
  train: {
    title: (list) => `Train ${list.name}`,
    about: (list) => aboutTrain(list.row),
    columns: ["Station", "Arrives", "Departs", "Set down (weight)", "Pick up (weight)", "Load leaving"],
    rows: trainRows,
  },
  station: {
    title: (list) => list.name,
    about: aboutStation,
    columns: ["Time", "Train", "Work", "Lot", ...cargo.shown.map(([name]) => name), "Weight", "From or onto", "Destination"],
    rows: stationRows,
  },
};

function wideRow(part, at, width, className, ...content) {
  const row = part.insertRow(at);
  const cell = Object.assign(row.insertCell(), { colSpan: width });
  cell.append(...content);
  return Object.assign(row, { className });
}

function workList(list) {
  const form = LIST_FORMS[list.kind];
  const [article, table] = [element("article", "", "work-list"), document.createElement("table")];
  const rows = form.rows(list);
  fillTable(
    table,
    form.columns,
    rows.map((row) => row.cells),
  );
  rows.forEach(({ time, same }, k) => {
    table.tBodies[0].rows[k].className = `${same ? "same" : ""} ${isPast(time) ? "done" : ""}`;
  });
  const width = form.columns.length;
  const past = rows.filter((row) => isPast(row.time)).length;
  if (past) wideRow(table.tBodies[0], past, width, "now", `Now, ${shortTime(now)}`);
  if (!rows.length) wideRow(table.createTBody(), 0, width, "", "Nothing to set down or pick up.");
  // The title is part of the table's head, so that a list too long for one page repeats it on the next.
  const plan = [
    document.querySelector(".kicker .name").textContent,
    now !== null && `as re-planned at ${shortTime(now)}`,
  ];
  const head = [
    element("h3", form.title(list)),
    ...form.about(list),
    element("div", plan.filter(Boolean).join(", ")),
  ];
  wideRow(table.createTHead(), 0, width, "", ...head).cells[0].className = "title";
  article.append(table);
  if (list.changed.size) {
    const changed = document.createElement("table");
    const cells = (lot) => [
      linkTo("cargo", lot, cargo.id[lot]),
      changes[lot].was,
      changes[lot].is,
      changes[lot].why,
    ];
    fillTable(changed, ["Lot", "Was", "Is now", "Why"], [...list.changed].map(cells));
    changed.createCaption().textContent = "What changed";
    article.append(changed);
  }
  return article;
}

class WorkLists {
  constructor(frame) {
    [this.input, this.menu, this.index, this.pane, this.printFound] = [
      "input",
      "select",
      ".index",
      ".open",
      ".print-found",
    ].map((part) => frame.querySelector(part));
    // Outside the main part of the page, which is hidden when lists are printed alone.
    this.printed = document.body.appendChild(Object.assign(document.createElement("div"), { id: "printed" }));
    const byName = new Intl.Collator("en", { numeric: true }).compare;
    const served = stationLists.filter((list) => nodes.size[list.row] > 0 || hasWork(list));
    this.all = [
      ...served.sort((a, b) => nodes.size[b.row] - nodes.size[a.row]),
      ...trainLists.toSorted(
        (a, b) => byName(a.name, b.name) || legs.depart[trains[a.row][0]] - legs.depart[trains[b.row][0]],
      ),
    ];
    this.input.addEventListener("input", () => this.search());
    this.menu.addEventListener("change", () => this.search());
    frame.querySelector(".print-one").addEventListener("click", () => this.print([this.shown]));
    this.printFound.addEventListener("click", () => this.print(this.found));
    addEventListener("beforeprint", () => this.addToReport());
    matchMedia("print").addEventListener("change", ({ matches }) => matches && this.addToReport());
    addEventListener("afterprint", () => this.setPrinted([], false));
    this.search();
  }

  // With no query, all that have work. A train is also found by the stations where it has work, after those by name.
  find(query) {
    const lists = this.all.filter((list) => list.kind.startsWith(this.menu.value));
    const words = wordsOf(query.replace(/^\s*train\s+(?=\S)/i, ""));
    if (!words.length) return lists.filter(hasWork);
    const matches = (text) => words.every((word) => text.includes(word));
    const named = (list) =>
      matches(
        (list.text ??= folded(list.kind === "train" ? list.name : `${list.name} ${nodes.id[list.row]}`)),
      );
    const exact = (list) => Number(folded(list.name).split("/").includes(words.join(" ")));
    const byName = lists.filter(named).sort((a, b) => exact(b) - exact(a) || hasWork(b) - hasWork(a));
    const stations = new Set(
      stationLists.filter((list) => matches(folded(list.name))).map((list) => list.row),
    );
    const calling = lists.filter(
      (list) => list.kind === "train" && !named(list) && list.stops.some((stop) => stations.has(stop.node)),
    );
    return [...byName, ...calling];
  }

  search() {
    this.found = this.find(this.input.value);
    this.index.replaceChildren();
    for (const kind of new Set(this.found.map((list) => list.kind))) {
      const lists = this.found.filter((list) => list.kind === kind);
      this.index.append(
        element("h3", counted(lists.length, kind)),
        ...lists.slice(0, MOST_IN_INDEX).map(indexEntry),
      );
      if (lists.length > MOST_IN_INDEX)
        this.index.append(element("p", `and ${amount(lists.length - MOST_IN_INDEX)} more; search for them`));
    }
    if (!this.found.length) this.index.append(element("p", "No train or station matches."));
    this.printFound.textContent = `Print all ${amount(this.found.length)}`;
    this.printFound.hidden = this.found.length < 2;
    this.open(this.found[0]);
  }

  open(list) {
    this.shown = list;
    this.pane.replaceChildren(...(list ? [workList(list)] : []));
    this.pane.scrollTop = 0;
    for (const entry of this.index.querySelectorAll("button"))
      entry.setAttribute("aria-current", entry.dataset[list?.kind] === String(list?.row));
  }

  setPrinted(lists, alone) {
    this.printed.replaceChildren(...lists.filter(Boolean).map(workList));
    this.printed.classList.toggle("alone", alone);
  }

  addToReport() {
    if (this.printed.classList.contains("alone")) return;
    this.setPrinted(this.found.length <= MOST_PRINTED_WITH_REPORT ? this.found : [this.shown], false);
  }

  print(lists) {
    this.setPrinted(lists, true);
    window.print();
  }
}

function indexEntry(list) {
  const entry = linkTo(list.kind, list.row, list.name);
  entry.className = "";
  if (list.kind === "train") entry.append(element("small", courseOf(list.row)));
  return entry;
}
