"""Standard output carries the answer and nothing else; all that is said about it goes to standard error."""

import errno
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import IO, Any

import click

from graphops.errors import InputError, Problem
from graphops.report.plain import printable, printable_lines

SHOWN_WARNINGS = 20


@dataclass
class Invocation:
    """What holds for one whole command."""

    started: float = field(default_factory=time.monotonic)
    quiet: bool = False
    verbose: bool = False
    debug: bool = False


def invocation() -> Invocation:
    """That of the command now running."""
    context = click.get_current_context(silent=True)
    return context.find_root().ensure_object(Invocation) if context else Invocation()


def is_terminal(stream: IO[Any] | None) -> bool:
    """Whether a person is reading this stream."""
    return stream is not None and stream.isatty()


def say(message: str) -> None:
    """A notice, which `-q` silences."""
    if not invocation().quiet:
        to_stderr(message)


def warn(warnings: str | Iterable[str]) -> None:
    """Show warnings, unless `-q`; the first few only, unless `-v`."""
    how = invocation()
    lines = [] if how.quiet else [warnings] if isinstance(warnings, str) else list(warnings)
    shown = lines if how.verbose else lines[:SHOWN_WARNINGS]
    for line in shown:
        to_stderr(printable(line), "warning:", "yellow")
    if len(lines) > len(shown):
        to_stderr(f"and {len(lines) - len(shown):,} more; -v shows all", "warning:", "yellow")


def complain(message: str) -> None:
    """An error, which nothing silences."""
    to_stderr(message, "error:", "red")


def complain_of(error: InputError) -> None:
    """Each line starts with its file and line, so that editors can jump to it."""
    if len(error.problems) == 1 and error.problems[0].file is None:
        complain(str(error))
    else:
        to_stderr(str(error))


def to_stderr(message: str, label: str = "", colour: str | None = None) -> None:
    """One message, after any label."""
    # A closed or full standard error must not cost the result.
    with suppress(OSError, AttributeError):
        sys.stderr.write(f"{labelled(message, label, colour, sys.__stderr__)}\n")
        sys.stderr.flush()


def labelled(message: str, label: str, colour: str | None, stream: IO[Any] | None) -> str:
    """`message` made safe to show, after a label that is coloured if `stream` is a terminal."""
    if label and is_terminal(stream) and not os.environ.get("NO_COLOR"):
        label = click.style(label, fg=colour, bold=True)
    return f"{label}{' ' if label else ''}{printable_lines(message)}"


def to_stdout(text: str) -> None:
    """Write UTF-8, whatever the locale."""
    if sys.stdout is None:
        raise InputError(Problem("cannot be written: it is closed", "standard output"))
    unwritten = memoryview(text.encode("utf-8", "backslashreplace"))
    try:
        sys.stdout.flush()
        while unwritten:  # under PYTHONUNBUFFERED a write may be partial
            unwritten = unwritten[sys.stdout.buffer.write(unwritten) or 0 :]
        sys.stdout.buffer.flush()
    except OSError as error:
        _discard(sys.stdout.fileno())  # or Python tries again on exit, and prints a traceback
        if not isinstance(error, BrokenPipeError):
            raise InputError(Problem(f"cannot be written: {error.strerror}", "standard output")) from error


@contextmanager
def stdout_shielded() -> Iterator[None]:
    """Keep what solvers and their C libraries print off standard output; `--debug` shows it."""
    if sys.stdout is None:
        yield
        return
    sys.stdout.flush()
    original = os.dup(1)
    if invocation().debug:
        os.dup2(2, 1)
    else:
        _discard(1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)


def forget_lost_terminal() -> None:
    """After a hang-up every write to the terminal fails, which must not cost the result."""
    for descriptor in (1, 2):
        try:
            os.get_terminal_size(descriptor)
        except OSError as error:
            if error.errno == errno.EIO:
                _discard(descriptor)


def _discard(descriptor: int) -> None:
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)
