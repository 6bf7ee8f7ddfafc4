// Figures, choices and tables.

const backdrops = readJson(document.getElementById("backdrops"));
const TOP_ROWS = 12;

// Hidden views are drawn when first shown: there may be hundreds.
function drawFigures(within) {
  for (const source of within.querySelectorAll(".chart + script")) {
    const chart = source.previousElementSibling;
    if (chart.closest("[hidden]")) continue;
    const { traces, layout, backdrop } = readJson(source);
    draw(chart, [...(backdrops[backdrop] ?? []), ...traces], layout);
  }
}

function wireChoice(choice) {
  const select = choice.querySelector("select");
  const views = choice.querySelectorAll(":scope > .view");
  select.addEventListener("change", () => {
    views.forEach((view, index) => (view.hidden = index !== select.selectedIndex));
    drawFigures(choice);
  });
}

// So that "Brasov" finds "Brașov", and "Lodz" finds "Łódź".
const STROKED = { ł: "l", ø: "o", đ: "d", ß: "ss", ı: "i" };
const folded = (text) =>
  text
    .toLowerCase()
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[łøđßı]/g, (letter) => STROKED[letter]);
const wordsOf = (query) => folded(query).split(/\s+/).filter(Boolean);

// On a phone a table of `cards` has no headings, so each cell but the first carries its own.
function labelCells(table) {
  const names = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
  for (const row of table.tBodies[0].rows)
    for (const cell of [...row.cells].slice(1)) cell.dataset.label = `${names[cell.cellIndex]}:`;
}

function wireTable(frame) {
  const table = frame.querySelector("table");
  if (table.matches(".cards")) labelCells(table);
  makeOneStop(table);
  const rows = [...frame.querySelectorAll("tbody tr")];
  if (rows.length <= 3) return;
  const [filter, shown, more] = ["input", ".shown", ".more"].map((part) => frame.querySelector(part));
  const textOf = (row) => folded([...row.cells].map((cell) => cell.textContent).join(" "));
  let most = rows.some((row) => row.hidden) ? TOP_ROWS : Infinity;
  function update() {
    const words = wordsOf(filter.value);
    let found = 0;
    for (const row of rows) {
      const matches = words.every((word) => textOf(row).includes(word));
      found += matches;
      row.hidden = !matches || found > most;
    }
    shown.hidden = found === rows.length && found <= most;
    shown.textContent = `${amount(Math.min(found, most))} of ${counted(words.length ? found : rows.length, "row")}.`;
    more.hidden = found <= most;
    makeOneStop(table);
  }
  filter.hidden = false;
  filter.addEventListener("input", update);
  more.addEventListener("click", () => {
    const hidden = rows.filter((row) => row.hidden);
    most = Infinity;
    update();
    // This button has gone, so the focus moves to where the reader left off.
    const first = hidden.find((row) => !row.hidden).cells[0];
    goTo(first, first);
  });
  update();
}

function wireContents(button) {
  const section = document.querySelectorAll("section")[button.dataset.section];
  button.addEventListener("click", () => {
    goTo(section.querySelector("h2"), section);
    section.scrollIntoView();
  });
}

whileBusy(() => {
  document.querySelectorAll("nav button").forEach(wireContents);
  document.querySelectorAll(".choice").forEach(wireChoice);
  document.querySelectorAll(".table").forEach(wireTable);
  drawFigures(document);
});
