"""Standard output carries the answer and nothing else; all that is said about it goes to standard error."""

import errno
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import IO, Any

import click

from graphops.core.wording import some_lines
from graphops.errors import InputError, Problem
from graphops.report.plain import printable, printable_lines

SHOWN_WARNINGS = 20


@dataclass
class Invocation:
    """When the command began, and how much it is to say."""

    started: float = field(default_factory=time.monotonic)
    quiet: bool = False
    verbose: bool = False
    debug: bool = False


def invocation() -> Invocation:
    """The Invocation of the command that is now running."""
    context = click.get_current_context(silent=True)
    return context.find_root().ensure_object(Invocation) if context else Invocation()


def is_terminal(stream: IO[Any] | None) -> bool:
    """Whether a person is reading this stream."""
    return stream is not None and stream.isatty()


def say(message: str) -> None:
    """Show a notice, unless `-q` was given."""
    if not invocation().quiet:
        to_stderr(message)


def warn(warnings: Sequence[str]) -> None:
    """Show the first few warnings: all of them under `-v`, and none under `-q`."""
    how = invocation()
    if not how.quiet:
        for line in warnings if how.verbose else some_lines(warnings, SHOWN_WARNINGS, "; -v shows all"):
            to_stderr(printable(line), "warning:", "yellow")


def complain(message: str) -> None:
    """Show an error, which no flag silences."""
    to_stderr(message, "error:", "red")


def complain_of(error: InputError) -> None:
    """Show each problem of the input, led by its file and line so that editors can jump to it."""
    if len(error.problems) == 1 and error.problems[0].file is None:
        complain(str(error))
    else:
        to_stderr(str(error))


def to_stderr(message: str, label: str = "", colour: str | None = None) -> None:
    """Write one message to standard error, after any `label`, which a terminal shows in `colour`."""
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
    """Write to standard output in UTF-8, whatever the locale."""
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
    """Stop writing to a terminal that has hung up: each write would fail, and cost the result."""
    for descriptor in (1, 2):
        try:
            os.get_terminal_size(descriptor)
        except OSError as error:
            if error.errno == errno.EIO:
                _discard(descriptor)


def _discard(descriptor: int) -> None:
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)
