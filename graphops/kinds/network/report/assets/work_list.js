// One train's or station's jobs as a table. Each row is a whole instruction, so that it can be read alone:
// as a card on a phone, or at the top of a printed page.

const isWithdrawn = (lot) => lot === null || cargo.status[lot] === "withdrawn";
const doesNotRun = (leg) => cancelledLegs.has(leg) || closedLegs.has(leg);

function courseOf(train) {
  const [first, last] = [trains[train][0], trains[train].at(-1)];
  const call = (leg, node, time) => `${nodes.name[node]}${doesNotRun(leg) ? "" : ` ${shortTime(time)}`}`;
  // Without its times, only the date tells one day's run from another's.
  const [date] = dateAndTime(legs.depart[first]);
  const day = doesNotRun(first) && date && date !== today ? `, ${dayText(date)}` : "";
  return `${call(first, legs.from[first], legs.depart[first])} → ${call(last, legs.to[last], legs.arrive[last])}${day}`;
}

// A leg's arrival or departure as it now is, with the delay beside it.
function callTime(leg, isArrival) {
  if (doesNotRun(leg)) return [element("mark", closedLegs.has(leg) ? "line closed" : "cancelled")];
  const time = (isArrival ? legs.arrive : legs.depart)[leg];
  const delay = leg in legs.printed ? time - legs.printed[leg][Number(isArrival)] : 0;
  return [element("span", shortTime(time), "short"), ...(delay > 0 ? marked(`+${lengthText(delay)}`) : [])];
}

// Where a lot goes once it is set down, or where one that is picked up has come from.
function fromOrOnto({ lot, setsDown, node, other }) {
  if (other === undefined) {
    if (!setsDown) return [`ready at ${shortTime(cargo.ready[lot])}`];
    if (isWithdrawn(lot)) return [element("mark", "withdrawn: hold")];
    if (node === cargo.destination[lot]) return ["deliver here"];
    return [cargo.status[lot] === "stranded" ? "stranded: hold" : "hold for the next plan"];
  }
  const train = [setsDown ? "onto " : "off ", trainLink(other)];
  const cameEarlier = !setsDown && other === cargo.startsAboard[lot];
  return cameEarlier ? train : [...train, " at ", ...callTime(other, !setsDown)];
}

function noteOn(job) {
  const slack = cargo.tight[job.lot]?.[job.setsDown ? job.other : job.leg];
  const wasNone = job.setsDown ? "was to stay here" : "was to start here";
  const wasOther = () => {
    const isOtherRun = job.other !== undefined && numberOf(job.other) === numberOf(job.oldOther);
    const time = shortTime((job.setsDown ? legs.depart : legs.arrive)[job.oldOther]);
    return `was ${job.setsDown ? "onto" : "off"} ${numberOf(job.oldOther)}${isOtherRun ? ` of ${time}` : ""}`;
  };
  return [
    ...fromOrOnto(job),
    ...("oldOther" in job ? marked(job.oldOther === undefined ? wasNone : wasOther()) : []),
    ...(slack === undefined ? [] : toSpare(slack)),
  ];
}

// What happens in the place of a job that is dropped.
function instead({ lot, setsDown, leg, node }) {
  if (isWithdrawn(lot)) return ["its order is withdrawn"];
  const here = (jobsOfLot.get(lot) ?? []).filter((job) => job.node === node);
  const like = here.find((job) => job.setsDown === setsDown);
  if (like)
    return [
      setsDown ? "it comes off " : "it goes on ",
      trainLink(like.leg),
      " at ",
      ...callTime(like.leg, setsDown),
    ];
  if (legsOfLot(lot).includes(leg)) return [setsDown ? "it stays aboard" : "it is aboard already"];
  if (here.length) return fromOrOnto(here[0]);
  const staysHere = !cargo.rides[lot].length && node === cargo.origin[lot];
  if (staysHere) return [cargo.status[lot] === "refused" ? "it is refused" : "it waits here"];
  return [setsDown ? "it is not on this train" : "it does not change here"];
}

function jobRow(job, list) {
  const { lot, leg, setsDown, isDropped } = job;
  const work = isDropped ? `Do not ${setsDown ? "set down" : "pick up"}` : setsDown ? "Set down" : "Pick up";
  const name = lot === null ? element("span", job.name) : linkTo("cargo", lot, job.name);
  name.classList.toggle("short", job.name.length <= 20);
  const ofLot = (cell) => (lot === null ? "" : cell);
  return {
    time: job.time,
    className: isDropped ? "job dropped" : "job",
    cells: [
      job.isFirst ? "first" : callTime(leg, setsDown),
      list.kind === "train" ? stationLink(job.node) : trainLink(leg),
      element(isDropped ? "mark" : "span", work, "short"),
      [name, ...(job.isNew ? marked("new") : [])],
      ...cargo.shown.map(([, cells]) => ofLot(cells[lot])),
      ...cargo.use.map((column, k) => ofLot(k === WEIGHT || column[lot] ? amount(column[lot]) : "")),
      isWithdrawn(lot) ? "" : nodes.name[cargo.destination[lot]],
      isDropped ? instead(job) : noteOn(job),
    ],
  };
}

const droppedLast = (a, b) => Boolean(a.isDropped) - Boolean(b.isDropped);

function stationRows(list) {
  const jobs = list.jobs.toSorted(
    (a, b) => a.time - b.time || b.setsDown - a.setsDown || a.leg - b.leg || droppedLast(a, b),
  );
  return jobs.map((job) => jobRow(job, list));
}

// In running order, with the load after each stop at which it changes.
function trainRows(list) {
  const steps = new Map(trains[list.row].map((leg, k) => [leg, 3 * k]));
  const placeOf = ({ leg, setsDown, isFirst }) => steps.get(leg) + (isFirst ? -1 : setsDown ? 2 : 0);
  const jobs = list.jobs.toSorted(droppedLast).map((job) => ({ ...jobRow(job, list), place: placeOf(job) }));
  const loads = list.stops
    .filter(({ leaving }) => leaving !== null && !doesNotRun(leaving))
    .map(({ leaving, load }) => ({
      time: legs.depart[leaving],
      place: steps.get(leaving) + 1,
      className: "leaves",
      wide: [
        `Leaves ${nodes.name[legs.from[leaving]]} at `,
        ...callTime(leaving, false),
        ` with ${loadText(leaving, load)}`,
      ],
    }));
  return [...jobs, ...loads].sort((a, b) => a.place - b.place);
}

function aboutTrain({ row: train }) {
  const cancelled = trains[train].find((leg) => cancelledLegs.has(leg) && !closedLegs.has(leg));
  const closed = trains[train].find((leg) => closedLegs.has(leg));
  const fullest = trains[train].reduce((most, leg) => (fullness(leg) > fullness(most) ? leg : most));
  const link = linkTo("leg", fullest, "Show in the diagram");
  link.classList.add("hint");
  return [
    `${courseOf(train)}.`,
    ...(cancelled === undefined ? [] : marked(`Cancelled from ${nodes.name[legs.from[cancelled]]}`)),
    ...(closed === undefined
      ? []
      : marked(`Stopped at ${nodes.name[legs.from[closed]]}: the line is closed`)),
    " ",
    link,
  ];
}

function aboutStation({ jobs }) {
  const toDo = jobs.filter((job) => !job.isDropped && !isPast(job.time));
  const setDown = toDo.filter((job) => job.setsDown).length;
  return [`${counted(setDown, "lot")} to set down and ${amount(toDo.length - setDown)} to pick up.`];
}

const LIST_FORMS = {
  train: { title: (list) => `Train ${list.name}`, about: aboutTrain, place: "Station", rows: trainRows },
  station: { title: (list) => list.name, about: aboutStation, place: "Train", rows: stationRows },
};

function addWideRow(part, width, className, content) {
  const row = Object.assign(part.insertRow(), { className });
  fillCell(Object.assign(row.insertCell(), { colSpan: width }), content);
}

// The line between what is done and what is to do, with what a train then has aboard.
function openingRows(list, done, showsDone) {
  const lots = list.kind === "train" ? lotsAboard(list, (job) => isPast(job.time)) : [];
  const finished = done.filter((row) => row.className === "job").length;
  const words = [
    now !== null && `Now, ${shortTime(now)}.`,
    finished && !showsDone && `Left out: ${counted(finished, "finished job")}.`,
    lots.length && `Aboard: ${lots.map((lot) => cargo.id[lot]).join(", ")}.`,
  ].filter(Boolean);
  return words.length ? [{ className: "now", wide: words.join(" ") }] : [];
}

function jobsTable(list, showsDone) {
  const [form, table] = [LIST_FORMS[list.kind], element("table", "", "jobs")];
  const own = [...cargo.shown.map(([name]) => name), "Weight", ...limits.slice(1)];
  const columns = ["Time", form.place, "Work", "Lot", ...own, "Destination", "From or onto"];
  // On a phone there are no headings, so these words stand before the cells.
  const labels = [
    "",
    list.kind === "station" ? "train" : "",
    "",
    "",
    ...cargo.shown.map(() => ""),
    ...limits,
    "for",
    "",
  ];
  // The title is part of the table's head, so that a list too long for one page repeats it on the next.
  const plan = [document.querySelector(".kicker .name").textContent];
  if (now !== null) plan.push(`as re-planned at ${shortTime(now)}`);
  const title = [element("h3", form.title(list)), ...form.about(list), element("div", plan.join(", "))];
  addWideRow(table.createTHead(), columns.length, "title", title);
  table.tHead.insertRow().append(...columns.map((name) => element("th", name)));

  const all = form.rows(list);
  const [done, toDo] = [true, false].map((past) => all.filter((row) => isPast(row.time) === past));
  const rows = [...(showsDone ? done : []), ...openingRows(list, done, showsDone), ...toDo];
  if (!toDo.length)
    rows.push({ className: "", wide: `Nothing ${done.length ? "more " : ""}to set down or pick up.` });
  const body = table.createTBody();
  let call;
  for (const { time, className, cells, wide } of rows) {
    if (wide) addWideRow(body, columns.length, className, wide);
    else addRow(body, cells, labels).className = className;
    const row = body.lastChild;
    const before = call;
    call = cells && [...row.cells].slice(0, 3).reduce((text, cell) => text + cell.textContent, "");
    row.classList.toggle("same", Boolean(call) && call === before);
    row.classList.toggle("done", isPast(time));
  }
  return table;
}

function changesTable(list) {
  const table = element("table", "", "cards");
  const cells = (lot) => [
    linkTo("cargo", lot, cargo.id[lot]),
    changes[lot].was,
    changes[lot].is,
    changes[lot].why,
  ];
  fillTable(table, ["Lot", "Was", "Is now", "Why"], [...list.changed].map(cells));
  const headings = table.tHead.rows[0];
  addWideRow(
    table.tHead,
    4,
    "title",
    element("h4", `${LIST_FORMS[list.kind].title(list)}: what changed, and why`),
  );
  table.tHead.append(headings);
  return table;
}

function workList(list, showsDone) {
  const article = element("article", "", "work-list");
  article.append(jobsTable(list, showsDone), ...(list.changed.size ? [changesTable(list)] : []));
  return article;
}
