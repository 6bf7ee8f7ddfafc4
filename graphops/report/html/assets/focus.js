// For the keyboard: the focus follows a link, and a long list of links is one stop for Tab.

// Brings `frame` into view, with the focus on its heading.
function goTo(heading, frame) {
  heading.tabIndex = -1;
  heading.focus({ preventScroll: true });
  frame.scrollIntoView({ block: frame.offsetHeight > innerHeight ? "start" : "nearest" });
}

const linksIn = (frame) => [...frame.querySelectorAll("button")].filter((link) => !link.closest("[hidden]"));

// Tab stops only at `current`, and the arrow keys move on from there. Call it again when the links change.
function makeOneStop(frame, current) {
  const stop = current ?? linksIn(frame)[0];
  for (const link of frame.querySelectorAll("button")) link.tabIndex = link === stop ? 0 : -1;
  frame.addEventListener("keydown", moveAmongLinks);
}

// Up and Down go by rows, and Left and Right by links.
function moveAmongLinks(event) {
  if (event.altKey || event.ctrlKey || event.metaKey || !event.target.matches("button")) return;
  const links = linksIn(event.currentTarget);
  const at = links.indexOf(event.target);
  const rowOf = (link) => link?.closest("tr") ?? link;
  const inOtherRow = (link) => rowOf(link) !== rowOf(event.target);
  const above = rowOf(links.slice(0, at).findLast(inOtherRow));
  const next = {
    ArrowDown: links.slice(at).find(inOtherRow),
    ArrowUp: links.find((link) => rowOf(link) === above),
    ArrowRight: links[at + 1],
    ArrowLeft: links[at - 1],
    Home: links[0],
    End: links.at(-1),
  }[event.key];
  if (!next) return;
  event.preventDefault();
  makeOneStop(event.currentTarget, next);
  next.focus();
}
