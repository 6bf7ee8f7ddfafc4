"""A summary drawn on a terminal. Every string goes in as `Text`, so `[north]` is never read as markup."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rich import box
from rich.console import Console, Group, RenderableType
from rich.segment import SegmentLines
from rich.table import Table
from rich.text import Text

from graphops.report.content import Cell, Sheet, Summary, with_shared_facts
from graphops.report.plain import cell_text, column_text, counted, is_figure, printable
from graphops.schema.instance import Instance
from graphops.schema.result import Result

_TOP_ROWS = (10, 7, 5)
_SPARE_LINES = 4  # for warnings and the next prompt
_STATUS_COLOURS = {"optimal": "green", "ok": "green", "feasible": "cyan", "timeout": "yellow"}


def show_result(instance: Instance, result: Result, summary: Summary, *, whole: bool = False) -> None:
    """Show a kind's summary, with what all kinds share: the proof, or the reason why there is no answer."""
    facts = list(with_shared_facts(result, summary).facts)
    if result.reason and result.reason.casefold() not in summary.headline.casefold():
        facts.insert(0, ("Why", result.reason))
    seconds = f"{result.run.seconds:.1f} s" if result.run else None
    title = ", ".join(filter(None, (instance.name or instance.kind, seconds)))
    show_summary(result.status, title, replace(summary, facts=facts), whole=whole)


def show_summary(status: str, title: str, summary: Summary, *, whole: bool = False) -> None:
    """Draw a summary under its `status` and `title`. Unless `whole`, sheets are cut to suit the screen."""
    console = Console(highlight=False)
    badge = Text(f" {status} ", f"bold reverse {_STATUS_COLOURS.get(status, 'red')}")
    answer = Group(
        Text.assemble(badge, " ", (printable(title), "dim")), Text(printable(summary.headline), "bold")
    )
    for top in (None,) if whole else _TOP_ROWS:
        lines = console.render_lines(Group(answer, *_body(summary, top)), pad=False, new_lines=True)
        if fits := len(lines) <= console.height - _SPARE_LINES:
            break
    console.print(SegmentLines(lines), end="")
    if not fits:  # the answer has scrolled away
        console.print(Group("", answer))


def _body(summary: Summary, top: int | None) -> Iterator[RenderableType]:
    if facts := [(label, value) for label, value in summary.facts if value is not None]:
        yield from ("", _facts(facts))
    for sheet in summary.sheets:
        if sheet.rows:
            # A note about one more row would take as much room as the row.
            rows = sheet.rows if top is None or len(sheet.rows) <= top + 2 else sheet.rows[:top]
            yield from ("", Text(printable(sheet.name), "bold"), _table(sheet, rows))
            if hidden := len(sheet.rows) - len(rows):
                yield Text(f"and {counted(hidden, 'more row')}; -v shows all", "dim")


def _facts(facts: Sequence[tuple[str, Cell]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim")
    grid.add_column(overflow="fold")
    for label, value in facts:
        grid.add_row(Text(printable(label)), Text(cell_text(value)))
    return grid


def _table(sheet: Sheet, rows: Sequence[Sequence[Cell]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="dim")
    columns = [column_text(cells) for cells in zip(*rows, strict=True)]
    for name, cells, texts in zip(sheet.columns, zip(*rows, strict=True), columns, strict=True):
        # The first column names the row, even where the names are numbers.
        numeric = bool(table.columns) and any(texts) and all(map(_is_figure, cells))
        table.add_column(Text(printable(name)), justify="right" if numeric else "left", overflow="fold")
    for row in zip(*columns, strict=True):
        table.add_row(*map(Text, row))
    return table


def _is_figure(cell: Cell) -> bool:
    return (not cell or is_figure(cell)) if isinstance(cell, str) else not isinstance(cell, bool)
