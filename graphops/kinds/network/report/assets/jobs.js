// The work of each train and station, as jobs, and how it differs from that of the plan before a re-plan.
//
// A job is one lot that leaves a train (`sets down`) or joins it:
//   lot, name      its row, which is null if it has left the order book, and what it is called
//   leg, node      the leg after or before which that happens, and the station
//   other          a leg of the train that it goes onto or comes off, if any
//   isNew          the old plan did not have this job
//   isDropped      only the old plan had it
//   oldOther       what `other` was in the old plan, if that differs

const newList = (kind, row, name, key) => ({ kind, row, name, key, jobs: [], stops: [], changed: new Set() });
const stationLists = nodes.name.map((name, node) => newList("station", node, name, nodes.id[node]));
const trainLists = trains.map(([first], train) =>
  newList("train", train, trainName(train), legs.trip[first] ?? numberOf(first)),
);
const listsOf = (job) => [stationLists[job.node], trainLists[trainOf[job.leg]]];
const isPast = (time) => now !== null && time < now;
const differs = (job) => job.isNew || job.isDropped || "oldOther" in job;

function newJob(lot, name, setsDown, leg, rides) {
  const at = rides.findIndex((ride) => ride[Number(setsDown)] === leg);
  const other = setsDown ? rides[at + 1]?.[0] : (rides[at - 1]?.[1] ?? cargo.startsAboard[lot]);
  const [node, time] = setsDown ? [legs.to[leg], legs.arrive[leg]] : [legs.from[leg], legs.depart[leg]];
  return { lot, name, setsDown, leg, other, node, time };
}

const jobsOfLot = new Map();
for (const [arriving, leaving, setDown, pickUp, load] of trainStops) {
  const job = (lot, setsDown, leg) => newJob(lot, cargo.id[lot], setsDown, leg, cargo.rides[lot]);
  // A train that brought a lot in an earlier plan has no arrival in this one.
  const atStart = (lot) => ({ ...job(lot, true, leaving), node: legs.from[leaving], time: 0, isFirst: true });
  const jobs = [
    ...setDown.map((lot) => (arriving === null ? atStart(lot) : job(lot, true, arriving))),
    ...pickUp.map((lot) => job(lot, false, leaving)),
  ];
  trainLists[trainOf[leaving ?? arriving]].stops.push({ arriving, leaving, load });
  for (const each of jobs) {
    for (const list of listsOf(each)) list.jobs.push(each);
    if (!jobsOfLot.has(each.lot)) jobsOfLot.set(each.lot, []);
    jobsOfLot.get(each.lot).push(each);
  }
}

// The jobs that an itinerary of the old plan called for.
function oldJobs(lot, name, rides) {
  const last = rides.at(-1)?.[1];
  const staysAboard =
    legs.to[last] !== cargo.destination[lot] &&
    (legs.depart[nextOfTrip(last)] ?? legs.arrive[last]) >= oldPlan.horizon;
  return rides.flatMap(([first, end]) => [
    ...(first === cargo.startsAboard[lot] ? [] : [newJob(lot, name, false, first, rides)]),
    ...(end === last && staysAboard ? [] : [newJob(lot, name, true, end, rides)]),
  ]);
}

function markDifferences(lot, name, oldRides) {
  const [before, after] = [oldJobs(lot, name, oldRides), jobsOfLot.get(lot) ?? []];
  const twinIn = (jobs, job) =>
    jobs.find(({ leg, setsDown }) => leg === job.leg && setsDown === job.setsDown);
  for (const job of after.filter(({ isFirst }) => !isFirst)) {
    const old = twinIn(before, job);
    if (!old) job.isNew = true;
    else if (old.other !== job.other) job.oldOther = old.other;
  }
  for (const job of before.filter((each) => !twinIn(after, each)))
    for (const list of listsOf(job)) list.jobs.push({ ...job, isDropped: true });
}

for (const [lot, rides] of Object.entries(oldPlan?.rides ?? {}))
  markDifferences(Number(lot), cargo.id[lot], rides);
for (const [name, rides] of oldPlan?.withdrawn ?? []) markDifferences(null, name, rides);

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

// The lots that a train has aboard as the plan starts or, with `isDone`, once those jobs are.
function lotsAboard(list, isDone) {
  const starting = Object.keys(cargo.startsAboard).map(Number);
  const aboard = new Set(starting.filter((lot) => trainOf[cargo.startsAboard[lot]] === list.row));
  for (const job of list.jobs.filter((each) => !each.isDropped && isDone(each)))
    aboard[job.setsDown ? "delete" : "add"](job.lot);
  return [...aboard];
}
