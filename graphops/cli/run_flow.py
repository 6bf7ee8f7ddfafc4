"""`graphops run` as the user sees it: a row for each instance, a last line, and the files."""

import logging
import sys
from collections.abc import Sequence
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

from graphops.batch import expected
from graphops.batch.discovery import Entry, discover
from graphops.batch.executors import Executor, LocalExecutor
from graphops.batch.runner import RunOptions, run_all
from graphops.batch.summary import RunRow, exit_code, junit_text, summary
from graphops.batch.tasks import REPORT_FILE, Destinations
from graphops.cli.signals import interruptible
from graphops.cli.streams import invocation, is_terminal, labelled, to_stderr, to_stdout
from graphops.cli.watching import watching
from graphops.core import exits
from graphops.core.control import Control
from graphops.errors import SHOWN_PROBLEMS, InputError, Problem
from graphops.io.files import atomic
from graphops.io.files.protection import check_outputs, identity
from graphops.io.files.tree import INSTANCE_FILES
from graphops.report.content import ignored_text
from graphops.report.json_text import json_text
from graphops.report.plain import counted, number_text, percent_text, printable

_WIDEST_NAME = 40
_COLOURS = {"unchecked": "yellow", "interrupted": "yellow", "updated": "cyan"}


def run_folders(
    folders: Sequence[Path],
    *,
    output: Path | None,
    csv: Path | None,
    report: Path | None,
    jobs: int | None,
    junit: Path | None,
    scheduler: str | None,
    as_json: bool,
    **flags: Any,
) -> int:
    """Solve every instance below the `folders`, write what was asked for, and return the exit code.

    The keywords are the flags of `run`. Those not about the run itself override each instance's `solve:`.
    """
    how = invocation()
    entries = discover(folders, orphans=flags["check"])
    if report and report.suffix.lower() not in (".html", ".htm"):
        report /= REPORT_FILE
    to = Destinations(output and output / "result.json", csv, report)
    _check_outputs(entries, to, output and output / "summary.json", junit)
    as_json = as_json or not (output or how.quiet or is_terminal(sys.stdout))
    printer = _Printer(entries, on_stdout=not as_json)
    switches = {name: flags.pop(name) for name in ("check", "update", "force", "strict", "overrides")}
    options = RunOptions(to, solve=flags, tracebacks=how.debug, **switches)
    control = Control(started=how.started)
    with interruptible(control.interrupt) as caught:
        with watching(control, log=False):
            control.on_notice = cache(control.on_notice)  # once, not once for each worker
            with closing(_executor(control, jobs, len(entries), scheduler)) as executor:
                rows = run_all(entries, options, executor, control, printer.row)
        code = exits.for_signal(caught.number) if caught.number else exit_code(rows)
        document = summary(rows, code, control.elapsed())
        if output:
            atomic.write_text(output / "summary.json", json_text(document))
        if junit:
            atomic.write_text(junit, junit_text(rows, control.elapsed()))
    if as_json:
        to_stdout(json_text(document))
    counts = ", ".join(f"{count:,} {label}" for label, count in document["counts"].items())
    total = counted(len(rows), "instance")
    printer.line(f"{total} in {control.elapsed():.1f} s: {counts}", failed=bool(code))
    return code


def _check_outputs(
    entries: Sequence[Entry], to: Destinations, summary: Path | None, junit: Path | None
) -> None:
    """Check the outputs of the whole run. Those of an instance are checked in its turn."""
    folders = {identity(entry.folder) for entry in entries}
    for flag, folder in (("--csv", to.csv), ("--report", to.report and to.report.parent)):
        # As in `run a --csv b`, where b was meant to be solved.
        if folder and identity(folder) not in folders and any((folder / n).exists() for n in INSTANCE_FILES):
            raise InputError(Problem(f"holds an instance; give {flag} another folder", str(folder)))
    if summary:
        atomic.check_folder_writable(summary.parent)
        atomic.make_folder(summary.parent)
    own = [(flag, path) for flag, path in (("-o", summary), ("--junit", junit)) if path]
    for _, path in own:
        atomic.check_writable(path)
    if own:
        instances = [entry.folder / name for entry in entries for name in INSTANCE_FILES]
        check_outputs(own, [entry.folder / expected.FILE for entry in entries], instances)
    for flag, path in (file for entry in entries for file in to.below(entry.name).files()):
        if junit and identity(path) == identity(junit):
            raise InputError(Problem(f"is given to both {flag} and --junit", str(junit)))


def _executor(control: Control, jobs: int | None, instances: int, scheduler: str | None) -> Executor:
    if scheduler is None:
        return LocalExecutor(control, jobs, instances)
    from graphops.batch.cluster import ClusterExecutor

    if not invocation().debug:
        logging.disable()  # Dask logs each lost connection; the rows say what it cost
    return ClusterExecutor(control, jobs, instances, scheduler)


class _Printer:
    """Prints the rows: to standard output unless the JSON goes there, and failures to standard error."""

    def __init__(self, entries: Sequence[Entry], on_stdout: bool) -> None:
        self._how = invocation()
        self._width = min(_WIDEST_NAME, max(len(entry.name) for entry in entries))
        # Where both are the terminal, standard error is the one that makes way for the progress bar.
        self._on_stdout = on_stdout and not (is_terminal(sys.stdout) and is_terminal(sys.stderr))

    def row(self, row: RunRow) -> None:
        if row.state == "interrupted" and row.status is None and not self._how.verbose:
            return  # the last line counts them
        figures = [row.status, None if row.objective is None else number_text(row.objective)]
        if row.status == "feasible" and row.gap is not None:
            figures.append(f"gap {percent_text(row.gap)}")
        name = printable(row.folder if row.name == "." else row.name).ljust(self._width)
        text = f"{name} {row.seconds:5.1f} s  {' '.join(filter(None, figures))}".rstrip()
        if row.warnings and not self._how.verbose:
            text += f" ({counted(len(row.warnings), 'warning')})"
        colour = _COLOURS.get(row.label, "red" if row.exit_code else "green")
        self.line(text, failed=bool(row.exit_code), label=row.label.ljust(9), colour=colour)
        details = [*row.errors, *row.differences[:SHOWN_PROBLEMS]]
        if len(row.differences) > SHOWN_PROBLEMS:
            details.append("... and more differences")
        if row.ignored_columns and not self._how.quiet:
            details.append(f"ignored columns: {ignored_text(row.ignored_columns)}")
        if self._how.verbose and not self._how.quiet:
            details += [f"warning: {warning}" for warning in row.warnings]
        # In a log of its own, standard error must say which instance it speaks of.
        lead = f"{name.rstrip()}: " if self._on_stdout and not self._how.quiet else "    "
        for detail in details:
            to_stderr(lead + printable(detail))

    def line(self, text: str, *, failed: bool, label: str = "", colour: str | None = None) -> None:
        if self._how.quiet and not failed:
            return
        if self._on_stdout and not self._how.quiet:
            to_stdout(labelled(text, label, colour, sys.stdout) + "\n")
        else:
            to_stderr(text, label, colour)
