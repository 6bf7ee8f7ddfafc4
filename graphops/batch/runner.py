"""One run: hand each instance to the executor, store its result, and judge it."""

import signal
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graphops.batch import expected
from graphops.batch.discovery import Entry
from graphops.batch.executors import Executor
from graphops.batch.summary import RunRow
from graphops.batch.tasks import Destinations, Job, JobOutcome
from graphops.core import exits
from graphops.core.control import Control, Progress
from graphops.errors import InputError
from graphops.io.files import atomic, protection
from graphops.report.json_text import json_text

_MOST_DIFFERENCES = 100


@dataclass(frozen=True)
class RunOptions:
    """The flags of `run`. `solve` overrides each instance's own options."""

    to: Destinations = field(default_factory=Destinations)
    solve: Mapping[str, Any] = field(default_factory=dict)
    check: bool = False
    update: bool = False
    force: bool = False
    strict: bool = False
    tracebacks: bool = False


def run_all(
    entries: Sequence[Entry],
    options: RunOptions,
    executor: Executor,
    control: Control,
    on_row: Callable[[RunRow], None],
) -> list[RunRow]:
    """Solve the entries, and return their rows in order. `on_row` gets each as it ends, in this thread."""
    running: dict[str, None] = {}

    def attend(entry: Entry) -> RunRow:
        running[entry.name] = None
        try:
            return _run_one(entry, options, executor)
        finally:
            del running[entry.name]

    # Not a `with` block: an abort must not wait for the threads.
    threads = ThreadPoolExecutor(executor.slots)
    futures = [threads.submit(attend, entry) for entry in entries]
    threads.shutdown(wait=False)
    pending = set(futures)
    try:
        while pending:
            stage = ", ".join(running.copy())
            control.on_progress(Progress(stage, done=len(futures) - len(pending), total=len(futures)))
            done, pending = wait(pending, 0.2, FIRST_COMPLETED)
            for future in done:
                on_row(future.result())
    except BaseException:
        control.interrupt.set()
        raise
    return [future.result() for future in futures]


def _run_one(entry: Entry, options: RunOptions, executor: Executor) -> RunRow:
    started = time.monotonic()
    row = RunRow(entry.name, str(entry.folder), "error")
    to = options.to.below(entry.name)
    try:
        if entry.unreadable:
            raise InputError(entry.unreadable)
        to.check_writable()
        outcome = executor.solve(Job(entry.folder, options.solve, to, options.force))
        _record(row, outcome, options)
        if to.result and outcome.result and outcome.state != "unchanged":
            atomic.make_folder(to.result.parent)
            atomic.write_text(to.result, json_text(outcome.result))
        if outcome.result and outcome.state != "interrupted":
            _judge(row, entry.folder / expected.FILE, outcome.result, outcome.falls_short, options)
        _write_report_and_tables(outcome, to)
        if outcome.result and outcome.errors:
            row.fail(exits.FAULT, *outcome.errors)
    except InputError as error:
        row.state = "error"
        row.fail(exits.BAD_INPUT, *str(error).splitlines())
    except Exception as error:
        row.state = "crashed"
        row.fail(exits.FAULT, exits.describe_fault(error))
    row.seconds = row.seconds or round(time.monotonic() - started, 3)
    return row


def _write_report_and_tables(outcome: JobOutcome, to: Destinations) -> None:
    if to.report and outcome.report is not None:
        atomic.make_folder(to.report.parent)
        atomic.write_text(to.report, outcome.report)
    if to.csv and outcome.tables is not None:
        atomic.make_folder(to.csv)
        tables = ((sheet.name, sheet.columns, sheet.rows) for sheet in outcome.tables)
        protection.write_tables(to.csv, tables, outcome.inputs, (path for _, path in to.files()))


def _record(row: RunRow, outcome: JobOutcome, options: RunOptions) -> None:
    row.state = outcome.state
    if result := outcome.result:
        row.kind, row.status, row.warnings = result["kind"], result["status"], list(result["warnings"])
        row.objective, row.gap = result.get("objective"), result.get("gap")
        row.ignored_columns = result["run"].get("ignored_columns", {})
        if outcome.state != "unchanged":
            row.seconds = result["run"]["seconds"]  # without the wait for a worker
    if outcome.state == "error":
        row.fail(exits.BAD_INPUT, *outcome.errors)
    elif outcome.state == "crashed":
        detail = outcome.traceback.splitlines() if options.tracebacks and outcome.traceback else []
        row.fail(exits.FAULT, *outcome.errors, *detail)
    elif outcome.state == "interrupted":
        row.fail(exits.for_signal(signal.SIGTERM))


def _judge(row: RunRow, path: Path, result: dict[str, Any], falls_short: bool, options: RunOptions) -> None:
    """Decide whether the row fails. A status that the `expected.json` at `path` names is no failure."""
    wanted: Mapping[str, Any] = {}
    if options.update and row.status != "timeout":
        row.check = "updated" if expected.update(path, result) else "passed"
        wanted = {"status": row.status}
    elif options.check:
        wanted = expected.read(path)
        if wanted.keys() - {"tolerance"}:
            row.differences = expected.differences(wanted, result)[:_MOST_DIFFERENCES]
            row.check = "differs" if row.differences else "passed"
        else:
            row.check = "unchecked"
            message = f"nothing to check: {path} is missing or empty; --update writes it"
            if options.strict:
                row.fail(exits.DIFFERENCE, message)
            else:
                row.warnings.append(message)
    if row.differences:
        row.fail(exits.DIFFERENCE)
    elif (code := exits.for_status(result["status"])) and wanted.get("status") != row.status:
        row.fail(code, exits.describe_no_answer(result["status"], result.get("reason")))
    elif not code and options.strict and falls_short:
        row.fail(exits.INFEASIBLE, "the plan leaves out some of what was asked for")
