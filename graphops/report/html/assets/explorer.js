// Ties the network's pictures together: the corridor menu, the cargo search, and the links in tables.

const MOST_MATCHES = 8;
const [diagramFrame, itineraryFrame, mapFrame] = ["diagram", "itinerary", "map"].map((id) => document.getElementById(id));
const corridorMenu = diagramFrame.querySelector("select");
const loadMap = mapFrame && new LoadMap(mapFrame);
let cargoShown = firstCargo;

const showMap = () => loadMap?.show(corridors[corridorMenu.selectedIndex].stops, cargoShown);

async function showCorridor(leg = null) {
  const chart = diagramFrame.querySelector(".chart");
  const { traces, layout, place, scale } = timeDistance(corridors[corridorMenu.selectedIndex].stops);
  diagramFrame.querySelector(".scale").textContent = scale;
  if (leg !== null) {
    const halo = new Lines(`Leg ${shorten(legs.id[leg])}`, { color: "rgba(230, 159, 0, 0.7)", width: 14 }, { hoverinfo: "skip" });
    halo.add([legs.depart[leg], place.get(legs.from[leg])], [legs.arrive[leg], place.get(legs.to[leg])]);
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
  line.replaceChildren(printable(`${describeLeg(leg).join(". ")}. ${aboard.length ? "Aboard: " : ""}`), ...aboard);
}

// A leg on none of the corridors gets one of its own: the longest itinerary that rides it.
function showLeg(leg) {
  const ends = [legs.from[leg], legs.to[leg]];
  const holds = ({ stops }) => ends.every((node) => stops.includes(node));
  if (!corridors.some(holds)) {
    const ride = cargoAboard(leg).reduce((best, lot) => (cargo.legs[lot].length > best.length ? cargo.legs[lot] : best), [leg]);
    const stops = [...new Set(stopsOf(ride))];
    corridors.push({ stops, name: `${nodes.name[stops[0]]} – ${nodes.name[stops.at(-1)]}` });
    corridorMenu.append(element("option", corridors.at(-1).name));
  }
  if (!holds(corridors[corridorMenu.selectedIndex])) corridorMenu.selectedIndex = corridors.findIndex(holds);
  showCorridor(leg);
  showMap();
}

function showCargo(lot) {
  cargoShown = lot;
  showItinerary(itineraryFrame, lot);
  showMap();
}

let searchIndex = null;

function findCargo(query) {
  searchIndex ??= cargo.id.map((id, lot) => {
    const stations = [cargo.origin[lot], cargo.destination[lot]].flatMap((node) => [nodes.name[node], nodes.id[node]]);
    return folded([id, ...stations, cargo.status[lot].replace("_", " ")].join(" "));
  });
  const words = wordsOf(query);
  const found = [...searchIndex.keys()].filter((lot) => words.every((word) => searchIndex[lot].includes(word)));
  const sought = query.trim();
  const closeness = (lot) => (cargo.id[lot] === sought) + (searchIndex[lot].startsWith(`${words.join(" ")} `) ? 1 : 0);
  return found.sort((a, b) => closeness(b) - closeness(a));
}

function wireSearch() {
  const [input, matches] = ["input", ".matches"].map((part) => itineraryFrame.querySelector(part));
  let pause;
  function search() {
    const found = findCargo(input.value);
    const rest = found.length > MOST_MATCHES ? `and ${amount(found.length - MOST_MATCHES)} more` : "";
    matches.replaceChildren(...cargoLinks(found.slice(0, MOST_MATCHES)), found.length ? rest : "No cargo matches.");
    if (found.length && input.value.trim()) showCargo(found[0]);
  }
  input.addEventListener("input", () => {
    clearTimeout(pause);
    pause = setTimeout(search, 150);
  });
}

corridorMenu.append(...corridors.map(({ name }) => element("option", name)));
corridorMenu.addEventListener("change", () => {
  showCorridor();
  showMap();
});
document.addEventListener("click", ({ target: { dataset } }) => {
  if (dataset?.cargo) {
    showCargo(Number(dataset.cargo));
    itineraryFrame.scrollIntoView({ block: "nearest" });
  } else if (dataset?.leg) {
    showLeg(Number(dataset.leg));
    diagramFrame.scrollIntoView({ block: "nearest" });
  }
});
showCorridor();
if (itineraryFrame) {
  wireSearch();
  showItinerary(itineraryFrame, cargoShown);
}
showMap();
