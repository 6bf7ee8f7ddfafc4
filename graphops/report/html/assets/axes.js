// Clock times, and the ticks of two kinds of axis, which are chosen afresh after each zoom:
//   clock: true                 the numbers are times in the instance's unit; "span" if they are durations
//   names: {at, text, rank}     places on the axis; where they crowd, those of higher rank are named

const readJson = (element) => JSON.parse(element.textContent);
const calendar = readJson(document.getElementById("calendar"));
const epoch = calendar.start === null ? null : Date.parse(`${calendar.start}Z`) / 1000;
const DAY = 86400;
const CLOCK_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY];
const IS_NARROW = matchMedia("(max-width: 700px)").matches;
const LONGEST_NAME = IS_NARROW ? 15 : 30;

function span(duration) {
  const seconds = Math.round(Math.abs(duration) * calendar.unit);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  if (seconds % 60) parts.push(seconds % 60);
  return (duration < 0 && seconds ? "-" : "") + parts.map((part) => String(part).padStart(2, "0")).join(":");
}

// Swedish dates are written as ISO 8601 has them.
const IN_ZONE =
  calendar.zone &&
  new Intl.DateTimeFormat("sv-SE", { timeZone: calendar.zone, dateStyle: "short", timeStyle: "medium" });

// [date, time of day]. With no start there is no date, and hours pass 24.
function dateAndTime(time) {
  const moment = new Date(((calendar.instant ?? epoch) + Math.round(time * calendar.unit)) * 1000);
  if (epoch === null || Number.isNaN(moment.getTime())) return ["", span(time)];
  const [date, rest] = IN_ZONE ? IN_ZONE.format(moment).split(" ") : moment.toISOString().split("T");
  return [date, rest.slice(0, moment.getUTCSeconds() ? 8 : 5)];
}

function clockTicks(range, pixels, areDurations) {
  const origin = areDurations ? 0 : (epoch ?? 0);
  const [low, high] = range.map((time) => origin + time * calendar.unit);
  const least = (high - low) / Math.max(2, pixels / 75);
  const step = CLOCK_STEPS.find((seconds) => seconds >= least) ?? DAY * Math.ceil(least / DAY);
  const first = Math.ceil(low / step);
  const count = Math.max(0, Math.floor(high / step) - first + 1);
  const tickvals = Array.from({ length: count }, (_, k) => ((first + k) * step - origin) / calendar.unit);
  const times = tickvals.map((time) => (areDurations ? ["", span(time)] : dateAndTime(time)));
  const ticktext = times.map(([date, time], k) =>
    date && date !== times[k - 1]?.[0] ? `${time}\n${date}` : time,
  );
  return { tickvals, ticktext };
}

function nameTicks({ at, text, rank }, range, pixels) {
  const [low, high] = [Math.min(...range), Math.max(...range)];
  const room = ((high - low) * (rank ? 17 : 14)) / pixels;
  const inView = [...at.keys()].filter((k) => low <= at[k] && at[k] <= high);
  if (rank) inView.sort((a, b) => rank[b] - rank[a]);
  const named = [];
  for (const k of inView) {
    if (named.every((other) => Math.abs(at[other] - at[k]) >= room)) named.push(k);
  }
  return { tickvals: named.map((k) => at[k]), ticktext: named.map((k) => shorten(text[k])) };
}

function shorten(name) {
  const letters = [...name];
  if (letters.length <= LONGEST_NAME) return name;
  // Ids that begin alike often differ at the end.
  const tail = LONGEST_NAME / 3;
  return `${letters.slice(0, LONGEST_NAME - tail - 1).join("")}…${letters.slice(-tail).join("")}`;
}

function ticksFor(axis, range, pixels) {
  return axis.clock ? clockTicks(range, pixels, axis.clock === "span") : nameTicks(axis.names, range, pixels);
}
