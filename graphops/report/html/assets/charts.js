// The one door to Plotly. It reads tags in labels, so every string is escaped here and nowhere else.

const INK = "#1c2430";
const FONT = getComputedStyle(document.body).fontFamily;
const AXIS = {
  automargin: true,
  gridcolor: "#e8ebf0",
  zerolinecolor: "#b4bcc8",
  separatethousands: true,
  ticklabelstandoff: 4,
};
// A finger that drags over a chart must scroll the page, so there the buttons zoom, and one of them pans.
const BY_TOUCH = IS_NARROW || matchMedia("(pointer: coarse)").matches;
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [
    [...(BY_TOUCH ? [] : ["zoom2d"]), "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d", "toImage"],
  ],
};
const ESCAPES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", "\n": "<br>" };
const UNPRINTABLE = /[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

// As on the terminal: a direction override in an id must not reorder the words around it.
function printable(text) {
  return text.replace(UNPRINTABLE, (letter) => {
    const code = letter.charCodeAt(0);
    return code < 256 ? `\\x${code.toString(16).padStart(2, "0")}` : `\\u${code.toString(16)}`;
  });
}

function escaped(value) {
  if (typeof value === "string") return printable(value).replace(/[&<>\n]/g, (sign) => ESCAPES[sign]);
  if (Array.isArray(value)) return value.map(escaped);
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, escaped(item)]));
}

const amount = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 }).format;
const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;

function axisPixels(chart, name) {
  return name.startsWith("x")
    ? Math.max(150, chart.clientWidth - 160)
    : Math.max(40, chart.clientHeight - 90);
}

// Budgets read best in full, and tiny probabilities with an exponent.
function exponents(traces, name) {
  const letter = name[0];
  const onAxis = traces.filter((trace) => (trace[`${letter}axis`] ?? letter) === name.replace("axis", ""));
  const most = onAxis
    .flatMap((trace) => trace[letter])
    .reduce((max, value) => Math.max(max, Math.abs(value)), 0);
  return most >= 0.001 && most < 1e12 ? "none" : "e";
}

let drawing = 0;

// While any chart is being drawn the body is `aria-busy`, which tests and benchmarks wait on too.
async function whileBusy(work) {
  drawing += 1;
  document.body.setAttribute("aria-busy", "true");
  try {
    await work();
  } finally {
    drawing -= 1;
    document.body.setAttribute("aria-busy", String(drawing > 0));
  }
}

function draw(chart, traces, given) {
  const layout = {
    font: { family: FONT, size: 12, color: INK },
    margin: { l: 10, r: 16, t: 30, b: 10 },
    hovermode: "closest",
    ...(BY_TOUCH && { dragmode: false }),
    hoverlabel: {
      bgcolor: "#fff",
      bordercolor: "#8a94a3",
      align: "left",
      font: { family: FONT, color: INK },
    },
    xaxis: {},
    yaxis: {},
    ...given,
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom", ...given.legend },
  };
  const ticked = {};
  for (const name of Object.keys(layout).filter((key) => /^[xy]axis/.test(key))) {
    const { clock: isClock, names, ...axis } = layout[name];
    if (isClock || names) {
      ticked[name] = layout[name];
      Object.assign(
        axis,
        { tickangle: 0, zeroline: false },
        ticksFor(ticked[name], axis.range, axisPixels(chart, name)),
      );
    }
    layout[name] = {
      ...AXIS,
      exponentformat: exponents(traces, name),
      ...axis,
      title: { standoff: 10, ...axis.title },
    };
  }
  const data = traces
    .filter((trace) => trace.x.length)
    .map((trace) => ({ hoverinfo: trace.hovertext ? "text" : "skip", ...trace }));
  return whileBusy(async () => {
    await Plotly.newPlot(chart, escaped(data), escaped(layout), CONFIG);
    for (const buttons of chart.querySelectorAll(".modebar")) makeOneStop(buttons);
    chart.on("plotly_relayout", (change) => {
      if (Object.keys(change).some((key) => /range|autosize/.test(key))) retick(chart, ticked);
    });
  });
}

function retick(chart, ticked) {
  const change = {};
  for (const [name, axis] of Object.entries(ticked)) {
    const ticks = ticksFor(axis, chart.layout[name].range, axisPixels(chart, name));
    change[`${name}.tickvals`] = ticks.tickvals;
    change[`${name}.ticktext`] = escaped(ticks.ticktext);
  }
  if (Object.keys(change).length) whileBusy(() => Plotly.relayout(chart, change));
}
