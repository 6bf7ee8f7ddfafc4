"""One run: hand each instance to the executor, store its result, and judge it."""

import signal
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graphops.batch import expected
from graphops.batch.discovery import Entry
from graphops.batch.executors import Executor
from graphops.batch.ordering import prerequisites
from graphops.batch.summary import RunRow
from graphops.batch.tasks import Destinations, Job, JobOutcome
from graphops.core import exits
from graphops.core.control import Control, Progress
from graphops.core.wording import some_of
from graphops.errors import InputError
from graphops.io.files import atomic, protection
from graphops.io.files.tree import INSTANCE_FILES
from graphops.io.loading import Override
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
    overrides: Sequence[Override] = ()
    """Keys of each instance that flags set."""


def run_all(
    entries: Sequence[Entry],
    options: RunOptions,
    executor: Executor,
    control: Control,
    on_row: Callable[[RunRow], None],
) -> list[RunRow]:
    """Solve the entries, each after those whose outputs it reads, and return their rows in order.

    `on_row` gets each row as it ends, in this thread.
    """
    needs = prerequisites(entries, options.to)
    waiting = {entry.name: entry for entry in entries}
    running: dict[str, None] = {}
    pending: set[Future[RunRow]] = set()
    rows: dict[str, RunRow] = {}

    def attend(entry: Entry) -> RunRow:
        failed = [name for name in needs[entry.name] if not rows[name].answered]
        if failed and not control.interrupt.is_set():
            return _not_run(entry, f"it reads the output of {some_of(failed)}, for which there is no answer")
        running[entry.name] = None
        try:
            return _orphan(entry, options) if entry.orphan else _run_one(entry, options, executor)
        finally:
            del running[entry.name]

    def finish(row: RunRow) -> None:
        rows[row.name] = row
        on_row(row)

    threads = ThreadPoolExecutor(executor.slots)
    try:
        while True:
            ready = [name for name in waiting if all(other in rows for other in needs[name])]
            pending |= {threads.submit(attend, waiting.pop(name)) for name in ready}
            if not pending:
                break
            control.on_progress(Progress(", ".join(running.copy()), done=len(rows), total=len(entries)))
            done, pending = wait(pending, 0.2, FIRST_COMPLETED)
            for future in done:
                finish(future.result())
    except BaseException:
        control.interrupt.set()
        raise
    finally:
        threads.shutdown(wait=False)  # an abort must not wait for the threads
    for name, entry in waiting.items():
        others = some_of([other for other in needs[name] if other in waiting])
        finish(_not_run(entry, f"it waits for {others}, and these instances read each other's outputs"))
    return [rows[entry.name] for entry in entries]


def _not_run(entry: Entry, why: str) -> RunRow:
    return RunRow(entry.name, str(entry.folder), "error", exits.BAD_INPUT, errors=[f"not solved: {why}"])


def _orphan(entry: Entry, options: RunOptions) -> RunRow:
    row = RunRow(entry.name, str(entry.folder), "missing")
    remedy = f"name its instance {INSTANCE_FILES[0]}, or remove it"
    _unchecked(row, f"{entry.folder / expected.FILE} has no instance beside it; {remedy}", options)
    return row


def _unchecked(row: RunRow, why: str, options: RunOptions) -> None:
    row.check = "unchecked"
    if options.strict:
        row.fail(exits.DIFFERENCE, f"nothing to check: {why}")
    else:
        row.warnings.append(f"nothing to check: {why}")


def _run_one(entry: Entry, options: RunOptions, executor: Executor) -> RunRow:
    started = time.monotonic()
    row = RunRow(entry.name, str(entry.folder), "error")
    to = options.to.below(entry.name)
    try:
        if entry.unreadable:
            raise InputError(entry.unreadable)
        to.check_writable()
        outcome = executor.solve(Job(entry.folder, options.solve, to, options.force, options.overrides))
        _record(row, outcome, options)
        answered = exits.is_answer(row.status or "")
        if to.result and outcome.result and outcome.state != "unchanged":
            atomic.make_folder(to.result.parent)
            row.warnings += protection.write_file(to.result, json_text(outcome.result), answered)
        if outcome.result and outcome.state != "interrupted":
            _judge(row, entry.folder / expected.FILE, outcome.result, outcome.falls_short, options)
        row.warnings += _write_report_and_tables(outcome, to, answered)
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


def _write_report_and_tables(outcome: JobOutcome, to: Destinations, answered: bool) -> list[str]:
    """Write those that were asked for, and return any warnings."""
    warnings = []
    if to.report and outcome.report is not None:
        atomic.make_folder(to.report.parent)
        warnings += protection.write_file(to.report, outcome.report, answered)
    if to.csv and outcome.tables is not None:
        atomic.make_folder(to.csv)
        tables = ((sheet.name, sheet.columns, sheet.rows) for sheet in outcome.tables)
        files = [path for _, path in to.files()]
        warnings += protection.write_tables(to.csv, tables, outcome.inputs, files, answered)
    return warnings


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
            _unchecked(row, f"{path} is missing or empty; --update writes it", options)
    if row.differences:
        row.fail(exits.DIFFERENCE)
    elif (code := exits.for_status(result["status"])) and wanted.get("status") != row.status:
        row.fail(code, exits.describe_no_answer(result["status"], result.get("reason")))
    elif not code and options.strict and falls_short:
        row.fail(exits.INFEASIBLE, "the plan leaves out some of what was asked for")
