"""A summary drawn on a terminal. Every string goes in as `Text`, so `[north]` is never read as markup."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from graphops.report.content import Cell, Sheet, Summary
from graphops.report.plain import cell_text, column_text, counted, printable

TOP_ROWS = 10
STATUS_COLOURS = {"optimal": "green", "ok": "green", "feasible": "cyan", "timeout": "yellow"}


def show_summary(status: str, title: str, summary: Summary, *, whole: bool = False) -> None:
    """Draw on standard output; of each sheet only the top rows, unless `whole`."""
    console = Console(highlight=False)
    badge = (f" {status} ", f"bold reverse {STATUS_COLOURS.get(status, 'red')}")
    console.print(Text.assemble(badge, " ", (printable(title), "dim")))
    console.print(Text(printable(summary.headline), "bold"))
    if facts := [(label, value) for label, value in summary.facts if value is not None]:
        console.print()
        console.print(_facts(facts))
    for sheet in summary.sheets:
        if sheet.rows:
            # A note about one more row would take as much room as the row.
            rows = sheet.rows if whole or len(sheet.rows) <= TOP_ROWS + 2 else sheet.rows[:TOP_ROWS]
            console.print()
            console.print(Text(printable(sheet.name), "bold"))
            console.print(_table(sheet, rows))
            if hidden := len(sheet.rows) - len(rows):
                console.print(Text(f"and {counted(hidden, 'more row')}; -v shows all", "dim"))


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
        numeric = all(_is_figure(cell) for cell in cells) and any(texts)
        table.add_column(Text(printable(name)), justify="right" if numeric else "left", overflow="fold")
    for row in zip(*columns, strict=True):
        table.add_row(*map(Text, row))
    return table


def _is_figure(cell: Cell) -> bool:
    return (
        cell.endswith("%") and cell[-2:-1].isdigit() if isinstance(cell, str) else not isinstance(cell, bool)
    )
