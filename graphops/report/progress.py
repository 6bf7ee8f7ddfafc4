"""One live line on standard error: the stage, and plan, bound and gap or a bar."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from graphops.core.certificate import relative_gap
from graphops.core.control import Control, Progress
from graphops.report.plain import number_text, percent_text, printable


class ProgressLine:
    """The live line, which rich draws a few times a second."""

    def __init__(self, control: Control, console: Console) -> None:
        self._control = control
        self._spinner = Spinner("dots" if console.encoding.startswith("utf") else "line", style="cyan")
        self._latest = Progress("reading")
        self.time_limit: float | None = None

    def update(self, progress: Progress) -> None:
        """Store the latest progress. This draws nothing, so a solver may call it freely."""
        if progress.objective is None and progress.bound is None:
            progress = replace(progress, objective=self._latest.objective, bound=self._latest.bound)
        self._latest = progress

    def __rich__(self) -> RenderableType:
        now = self._latest
        clock = f"{self._control.elapsed():.0f}" + (f"/{self.time_limit:g} s" if self.time_limit else " s")
        cells: list[RenderableType] = [self._spinner, Text(clock, "dim")]
        if now.total and now.done is not None:
            cells += [ProgressBar(now.total, now.done, width=20), Text(f"{now.done:,}/{now.total:,}")]
        text = figures(now)
        stopping = self._control.interrupt.is_set()
        text.append("stopping; Ctrl-C again aborts" if stopping else printable(now.stage), "cyan")
        line = Table.grid(padding=(0, 1), expand=True)
        for cell in cells:
            line.add_column(no_wrap=True, min_width=len(cell) if isinstance(cell, Text) else None)
        line.add_column(ratio=1, no_wrap=True, overflow="crop")
        line.add_row(*cells, text)
        return line


def figures(progress: Progress) -> Text:
    """The plan, bound and gap so far, those that are known."""
    text = Text()
    for label, value, form in (
        ("plan", progress.objective, number_text),
        ("bound", progress.bound, number_text),
        ("gap", relative_gap(progress.objective, progress.bound), percent_text),
    ):
        if value is not None and abs(value) < float("inf"):
            text.append(f"{label} ", "dim").append(form(value), "bold").append("  ")
    return text


@contextmanager
def live_progress(control: Control) -> Iterator[ProgressLine]:
    """Show the line until the block ends. What is written to `sys.stderr` meanwhile appears above it."""
    console = Console(stderr=True, highlight=False)
    line = ProgressLine(control, console)
    with Live(line, console=console, transient=True, refresh_per_second=6, redirect_stdout=False):
        yield line
