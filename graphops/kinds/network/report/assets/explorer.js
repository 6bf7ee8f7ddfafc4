// Ties the network's pictures together: the corridor menu, the search for a lot, and the links in tables.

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

let searchIndex = null;

function findCargo(query) {
  searchIndex ??= cargo.id.map((id, lot) => {
    const stations = [cargo.origin[lot], cargo.destination[lot]].flatMap((node) => [
      nodes.name[node],
      nodes.id[node],
    ]);
    const numbers = cargo.rides[lot].map(([first]) => numberOf(first));
    const state = [cargo.status[lot].replace("_", " "), cargo.standing[lot]];
    if (lot in cargo.lateness) state.push("late");
    if (lot in changes) state.push("changed");
    return folded([id, cargo.parts[lot] ?? "", ...shownOf(lot), ...stations, ...numbers, ...state].join(" "));
  });
  const words = wordsOf(query);
  const found = [...searchIndex.keys()].filter((lot) =>
    words.every((word) => searchIndex[lot].includes(word)),
  );
  const sought = query.trim();
  const closeness = (lot) =>
    (cargo.id[lot] === sought) + (searchIndex[lot].startsWith(`${words.join(" ")} `) ? 1 : 0);
  return found.sort((a, b) => closeness(b) - closeness(a));
}

function wireSearch() {
  const [input, matches] = ["input", ".matches"].map((part) => itineraryFrame.querySelector(part));
  let pause;
  function search() {
    const found = findCargo(input.value);
    const rest = found.length > MOST_MATCHES ? `and ${amount(found.length - MOST_MATCHES)} more` : "";
    matches.replaceChildren(
      ...cargoLinks(found.slice(0, MOST_MATCHES)),
      found.length ? rest : "No lot matches.",
    );
    if (found.length && input.value.trim()) showCargo(found[0]);
  }
  input.addEventListener("input", () => {
    clearTimeout(pause);
    pause = setTimeout(search, 150);
  });
}

corridorMenu.append(...corridors.map(({ name }) => element("option", name)));
corridorMenu.addEventListener("change", () => showCorridor());
periodMenu.addEventListener("change", () => drawDiagram());
document.addEventListener("click", ({ target: { dataset } }) => {
  if (dataset?.cargo) {
    showCargo(Number(dataset.cargo));
    itineraryFrame.scrollIntoView({ block: "nearest" });
  } else if (dataset?.leg) {
    showLeg(Number(dataset.leg));
    diagramFrame.scrollIntoView({ block: "nearest" });
  } else if (dataset?.train || dataset?.station) {
    workLists.open(dataset.train ? trainLists[dataset.train] : stationLists[dataset.station]);
    workFrame.scrollIntoView({ block: "nearest" });
  }
});
showCorridor();
if (itineraryFrame) {
  wireSearch();
  showItinerary(itineraryFrame, firstCargo);
}
