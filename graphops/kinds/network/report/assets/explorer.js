// Ties the network's pictures together: the corridor menu, the search for a lot, the links, and the address.

const MOST_MATCHES = 8;
const [diagramFrame, itineraryFrame, mapFrame] = ["diagram", "itinerary", "map"].map((id) =>
  document.getElementById(id),
);
const [corridorMenu, periodMenu] = diagramFrame.querySelectorAll("select");
const loadMap = mapFrame && new LoadMap(mapFrame);
const workFrame = document.getElementById("work");
const workLists = workFrame && new WorkLists(workFrame);
const lines = [];
const lineOf = (corridor) => (lines[corridor] ??= new Line(corridors[corridor].stops));
let periods = [];
let cargoPicked = null;
const lotInput = itineraryFrame?.querySelector("input");

const showMap = () => loadMap?.show(corridors[corridorMenu.selectedIndex].stops, cargoPicked);

// A crowded line opens on the hours of `leg`, of the works or of a re-plan, or else on its fullest hours.
function showCorridor(leg = null) {
  const line = lineOf(corridorMenu.selectedIndex);
  periods = periodsOf(line);
  periodMenu.replaceChildren(...periods.map(({ name }) => element("option", name)));
  periodMenu.parentElement.hidden = periods.length === 1;
  const sought = leg === null ? (works?.start ?? now) : legs.depart[leg];
  const merit = ({ range }) =>
    sought == null
      ? line.during(range).reduce((sum, run) => sum + fullness(run.leg), 0)
      : Number(range[0] <= sought && sought < range[1]);
  const merits = periods.map((period, k) => (k ? merit(period) : 0));
  periodMenu.selectedIndex = merits.indexOf(Math.max(...merits));
  diagramFrame.querySelector(".scale").textContent = line.byDistance
    ? `Stations are spaced by distance, ${amount(Math.round(line.length))} km in all.`
    : "Stations are spaced by the fastest running time.";
  drawDiagram(leg);
  showMap();
}

async function drawDiagram(leg = null) {
  const chart = diagramFrame.querySelector(".chart");
  const line = lineOf(corridorMenu.selectedIndex);
  const { traces, layout } = timeDistance(line, periods[periodMenu.selectedIndex].range);
  if (leg !== null) {
    const halo = new Lines(
      `Train ${shorten(numberOf(leg))}`,
      { color: "rgba(230, 159, 0, 0.7)", width: 14 },
      { hoverinfo: "skip" },
    );
    for (const run of line.runs) if (trainOf[run.leg] === trainOf[leg]) halo.add(pointsOf(run));
    traces.unshift(halo.trace);
  }
  listAboard(leg);
  await draw(chart, traces, layout);
  chart.on("plotly_click", ({ points }) => listAboard(points[0].customdata ?? null));
}

function listAboard(leg) {
  const line = diagramFrame.querySelector(".aboard");
  line.hidden = leg === null;
  if (leg === null) return;
  const aboard = cargoLinks(cargoAboard(leg));
  line.replaceChildren(
    printable(`${describeLeg(leg).join(". ")}. ${aboard.length ? "Aboard: " : ""}`),
    ...aboard,
    ...(workLists ? [linkTo("train", trainOf[leg], "Its work list")] : []),
  );
  makeOneStop(line);
}

// A leg on none of the corridors gets one of its own: the way of its train.
function showLeg(leg) {
  const holds = (_, corridor) => lineOf(corridor).runs.some((run) => run.leg === leg);
  if (!corridors.some(holds)) {
    const way = stopsOf(trains[trainOf[leg]]);
    const stops = new Set(way).size === way.length ? way : pathOf(leg);
    corridors.push({ stops, name: `${nodes.name[stops[0]]} – ${nodes.name[stops.at(-1)]}` });
    corridorMenu.append(element("option", corridors.at(-1).name));
  }
  if (!holds(null, corridorMenu.selectedIndex)) corridorMenu.selectedIndex = corridors.findIndex(holds);
  showCorridor(leg);
}

function showCargo(lot) {
  cargoPicked = lot;
  showItinerary(itineraryFrame, lot);
  showMap();
}

// Lists the lots that match the search box, and returns them.
function listMatches(most = MOST_MATCHES) {
  const matches = itineraryFrame.querySelector(".matches");
  const found = findCargo(lotInput.value);
  matches.replaceChildren(...cargoLinks(found.slice(0, most)), found.length ? "" : "No lot matches.");
  if (found.length > most) {
    const more = matches.appendChild(element("button", `and ${amount(found.length - most)} more`, "link"));
    more.addEventListener("click", () => {
      listMatches(Infinity);
      makeOneStop(matches, matches.children[most]);
      matches.children[most].focus();
    });
  }
  makeOneStop(matches);
  return found;
}

function wireSearch() {
  let pause;
  lotInput.addEventListener("input", () => {
    clearTimeout(pause);
    pause = setTimeout(() => {
      const found = listMatches();
      if (found.length && lotInput.value.trim()) showCargo(found[0]);
      history.replaceState(null, "", lotAddress());
    }, 150);
  });
}

// The address names the list or the lot that is open, and the search that found it, as in #station=BV&find=bras.
// Ids, unlike rows, still hold in the report of the next plan.
function addressOf(parts) {
  return `#${new URLSearchParams(Object.entries(parts).filter(([, value]) => value))}`;
}

const lotAddress = () => addressOf({ lot: cargo.id[cargoPicked ?? firstCargo], find: lotInput.value });

function listAddress() {
  const { shown, input, menu, withDone } = workLists;
  const open = shown ? { [shown.kind]: shown.key } : {};
  return addressOf({ ...open, find: input.value, only: menu.value, finished: withDone.checked && "yes" });
}

function followAddress() {
  const asked = new URLSearchParams(location.hash.slice(1));
  if (asked.has("lot") && itineraryFrame) {
    const lot = cargo.id.indexOf(asked.get("lot"));
    lotInput.value = asked.get("find") ?? (lot < 0 ? asked.get("lot") : "");
    const found = lotInput.value ? listMatches() : [];
    if (lot >= 0 || found.length) showCargo(lot >= 0 ? lot : found[0]);
    goTo(itineraryFrame.querySelector("h3"), itineraryFrame);
  } else if (workLists && ["station", "train", "find"].some((name) => asked.has(name))) {
    const list = workLists.all.find(({ kind, key }) => asked.get(kind) === key);
    // A list that this plan lacks must not pass for another, so it is searched for.
    workLists.input.value =
      (list ? null : (asked.get("station") ?? asked.get("train"))) ?? asked.get("find") ?? "";
    workLists.menu.value = asked.get("only") ?? "";
    workLists.withDone.checked = asked.has("finished");
    workLists.search(list);
    if (workLists.shown) workLists.goToList();
    else workFrame.scrollIntoView();
  }
}

function followLink({ dataset }) {
  if (dataset.cargo) {
    showCargo(Number(dataset.cargo));
    history.pushState(null, "", lotAddress());
    goTo(itineraryFrame.querySelector("h3"), itineraryFrame);
  } else if (dataset.leg) {
    showLeg(Number(dataset.leg));
    goTo(diagramFrame.querySelector(".aboard"), diagramFrame);
  } else if (dataset.train || dataset.station) {
    workLists.open(dataset.train ? trainLists[dataset.train] : stationLists[dataset.station]);
    history.pushState(null, "", listAddress());
    workLists.goToList();
  }
}

corridorMenu.append(...corridors.map(({ name }) => element("option", name)));
corridorMenu.addEventListener("change", () => showCorridor());
periodMenu.addEventListener("change", () => drawDiagram());
document.addEventListener(
  "click",
  ({ target }) => target.closest?.("button") && followLink(target.closest("button")),
);
showCorridor();
if (workLists) {
  workLists.search();
  workFrame.addEventListener("input", () => history.replaceState(null, "", listAddress()));
}
if (itineraryFrame) {
  wireSearch();
  showItinerary(itineraryFrame, firstCargo);
}
addEventListener("popstate", followAddress);
followAddress();
