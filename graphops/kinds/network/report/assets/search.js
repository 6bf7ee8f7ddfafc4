// Finds lots, and the lists of trains and stations, by what a person types.

// These match only whole words, so that "late" finds no station that has those letters in its name.
const STATUS_WORDS = new Set(
  wordsOf(
    "late on time under way left behind delivered en route waiting refused stranded withdrawn waived changed new cancelled",
  ),
);

const searchText = (items) => ` ${wordsOf(items.join(" ")).join(" ")} `;
const hasWord = (text, word) => text.includes(` ${word} `);
const hasAll = (text, words) =>
  words.every((word) => (STATUS_WORDS.has(word) ? hasWord(text, word) : text.includes(word)));
const withoutTrain = (query) => query.replace(/^\s*train\s+(?=\S)/i, "");
const namesOfLot = (lot) => [cargo.id[lot], cargo.parts[lot]?.replaceAll("|", " ") ?? "", ...shownOf(lot)];

function textOfLot(lot) {
  const stations = [cargo.origin[lot], cargo.destination[lot]].flatMap((node) => [
    nodes.name[node],
    nodes.id[node],
  ]);
  const rides = [...cargo.rides[lot], ...(changes[lot]?.rides ?? [])];
  const state = [
    cargo.status[lot].replace("_", " "),
    cargo.standing[lot],
    lot in cargo.lateness && "late",
    cargo.waived.includes(lot) && "waived",
    (lot in changes || lot in arrivals) && "changed",
    arrivals[lot]?.change === "new" && "new",
  ];
  const numbers = new Set(rides.flatMap(legsOfRide).map(numberOf));
  return searchText([...namesOfLot(lot), ...stations, ...numbers, ...state.filter(Boolean)]);
}

let lotTexts = null;

// The lot with that very id comes first, and then those that have the words whole.
function findCargo(query) {
  lotTexts ??= cargo.id.map((_, lot) => textOfLot(lot));
  const words = wordsOf(withoutTrain(query));
  const closeness = (lot) =>
    (cargo.id[lot] === query.trim()) +
    lotTexts[lot].startsWith(searchText(words)) +
    words.every((word) => hasWord(lotTexts[lot], word));
  const found = [...lotTexts.keys()].filter((lot) => hasAll(lotTexts[lot], words));
  return found.sort((a, b) => closeness(b) - closeness(a));
}

function textOfList(list) {
  const own = list.kind === "train" ? trains[list.row] : [];
  const state = [
    own.some((leg) => leg in legs.printed) && "late",
    own.some(doesNotRun) && "cancelled",
    (list.changed.size || list.jobs.some(differs)) && "changed",
  ];
  return searchText([list.name, list.kind === "station" ? list.key : "", ...state.filter(Boolean)]);
}

// Those of `lists` that have the name or the status, and then those that work at such a station or on such a lot.
function findLists(lists, query, hasWork) {
  const words = wordsOf(withoutTrain(query));
  if (!words.length) return lists.filter(hasWork);
  const isNamed = (list) => hasAll((list.text ??= textOfList(list)), words);
  const isExact = (list) => folded(list.name).split("/").includes(words.join(" "));
  const named = lists.filter(isNamed).sort((a, b) => isExact(b) - isExact(a) || hasWork(b) - hasWork(a));
  const stations = nodes.name.map((name) => hasAll(searchText([name]), words));
  // The digits of a train's number are in many ids, so a lot is sought only where no name fits.
  const lots = cargo.id.map((_, lot) => !named.length && hasAll(searchText(namesOfLot(lot)), words));
  const concerns = (list) => list.jobs.some((job) => stations[job.node] || lots[job.lot]);
  return [...named, ...lists.filter((list) => !isNamed(list) && hasWork(list) && concerns(list))];
}
