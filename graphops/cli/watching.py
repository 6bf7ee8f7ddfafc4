"""What the user sees while a command works."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from graphops.cli.streams import invocation, is_terminal, to_stderr
from graphops.core.control import Control, Progress

if TYPE_CHECKING:
    from graphops.report.progress import ProgressLine

_SECONDS_BETWEEN_LOG_LINES = 2.0


@contextmanager
def watching(control: Control, *, log: bool = True) -> Iterator["ProgressLine | None"]:
    """Show progress and notices: live on a terminal, as a log under `-v`, not at all under `-q`.

    Yields the live line, if there is one. `log` is False for a command that keeps a log of its own.
    """
    how = invocation()
    line = None
    listeners: list[Callable[[Progress], None]] = []

    def tell(progress: Progress) -> None:
        for listener in listeners:
            listener(progress)

    with ExitStack() as stack:
        if not how.quiet:
            control.on_notice = to_stderr
            if how.verbose and log:
                listeners.append(_logger(control))
            if is_terminal(sys.stderr):
                from graphops.report.progress import live_progress

                line = stack.enter_context(live_progress(control))
                listeners.append(line.update)
        control.on_progress = tell
        yield line


def _logger(control: Control) -> Callable[[Progress], None]:
    from graphops.report.progress import figures

    last, last_at = Progress(""), 0.0

    def log(now: Progress) -> None:
        nonlocal last, last_at
        seconds = control.elapsed()
        if now.stage != last.stage or (now != last and seconds - last_at >= _SECONDS_BETWEEN_LOG_LINES):
            last, last_at = now, seconds
            count = f"{now.done}/{now.total}  " if now.total else ""
            to_stderr(f"{seconds:7.1f} s  {now.stage}  {count}{figures(now).plain}".rstrip())

    return log
