// The index of work lists: search it, open one on the screen, and print them one to a page.

const MOST_IN_INDEX = 150;
// Printing the whole report adds the lists found, unless they are more than this.
const MOST_PRINTED_WITH_REPORT = 100;

class WorkLists {
  constructor(frame) {
    const part = (selector) => frame.querySelector(selector);
    [this.input, this.menu, this.withDone] = ["input", "select", ".with-done input"].map(part);
    [this.index, this.pane, this.printFound] = [".index", ".open", ".print-found"].map(part);
    // Outside the main part of the page, which is hidden when lists are printed alone.
    this.printed = document.body.appendChild(Object.assign(document.createElement("div"), { id: "printed" }));
    const byName = new Intl.Collator("en", { numeric: true }).compare;
    const served = stationLists.filter((list) => nodes.size[list.row] > 0 || list.jobs.length);
    this.all = [
      ...served.sort((a, b) => nodes.size[b.row] - nodes.size[a.row]),
      ...trainLists.toSorted(
        (a, b) => byName(a.name, b.name) || legs.depart[trains[a.row][0]] - legs.depart[trains[b.row][0]],
      ),
    ];
    part(".with-done").hidden = now === null;
    this.input.addEventListener("input", () => this.search());
    this.menu.addEventListener("input", () => this.search());
    this.withDone.addEventListener("input", () => this.search(this.shown));
    this.input.addEventListener("keydown", ({ key }) => key === "Enter" && this.shown && this.goToList());
    part(".print-one").addEventListener("click", () => this.print([this.shown]));
    this.printFound.addEventListener("click", () => this.print(this.found));
    addEventListener("beforeprint", () => this.addToReport());
    matchMedia("print").addEventListener("change", ({ matches }) => matches && this.addToReport());
    addEventListener("afterprint", () => this.setPrinted([], false));
  }

  hasWork(list) {
    const toShow = (job) => this.withDone.checked || !isPast(job.time);
    return list.jobs.length ? list.jobs.some(toShow) : list.changed.size > 0;
  }

  // Fills the index, and opens `wanted` or else the first list found.
  search(wanted) {
    const lists = this.all.filter((list) => list.kind.startsWith(this.menu.value));
    this.found = findLists(lists, this.input.value, (list) => this.hasWork(list));
    this.index.replaceChildren();
    for (const kind of new Set(this.found.map((list) => list.kind))) {
      const ofKind = this.found.filter((list) => list.kind === kind);
      this.index.append(
        element("h3", counted(ofKind.length, kind)),
        ...ofKind.slice(0, MOST_IN_INDEX).map(indexEntry),
      );
      if (ofKind.length > MOST_IN_INDEX)
        this.index.append(element("p", `and ${amount(ofKind.length - MOST_IN_INDEX)} more; search for them`));
    }
    if (!this.found.length) this.index.append(element("p", "No train or station matches."));
    this.printFound.textContent = `Print all ${amount(this.found.length)}`;
    this.printFound.hidden = this.found.length < 2;
    this.open(wanted ?? this.found[0]);
  }

  open(list) {
    this.shown = list;
    this.pane.replaceChildren(...(list ? [workList(list, this.withDone.checked)] : []));
    this.pane.scrollTop = 0;
    for (const entry of this.index.querySelectorAll("button"))
      entry.setAttribute("aria-current", entry.dataset[list?.kind] === String(list?.row));
    makeOneStop(this.index, this.index.querySelector('[aria-current="true"]'));
    makeOneStop(this.pane);
  }

  goToList() {
    goTo(this.pane.querySelector("h3"), this.pane);
  }

  setPrinted(lists, alone) {
    this.printed.replaceChildren(
      ...lists.filter(Boolean).map((list) => workList(list, this.withDone.checked)),
    );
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
  if (list.jobs.some((job) => differs(job) && !isPast(job.time))) entry.append(...marked("changed"));
  if (list.kind === "train") entry.append(element("small", courseOf(list.row)));
  return entry;
}
