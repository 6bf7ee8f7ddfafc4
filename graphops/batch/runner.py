"""One run: hand each instance to the executor, store its result, and judge it."""

import signal
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graphops import exits
from graphops.batch import expected
from graphops.batch.compare import differences
from graphops.batch.discovery import Entry
from graphops.batch.executors import Executor
from graphops.batch.rows import Row
from graphops.batch.tasks import Job, Outcome
from graphops.control import Control, Progress
from graphops.errors import InputError
from graphops.files import atomic
from graphops.report.json_text import json_text

_MOST_DIFFERENCES = 100


@dataclass(frozen=True)
class Orders:
    output: Path | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    check: bool = False
    update: bool = False
    force: bool = False
    strict: bool = False
    tracebacks: bool = False


def run_all(
    entries: Sequence[Entry],
    orders: Orders,
    executor: Executor,
    control: Control,
    on_row: Callable[[Row], None],
) -> list[Row]:
    """The rows, in the order of the entries. `on_row` is told of each as it ends, in this thread."""
    running: dict[str, None] = {}

    def attend(entry: Entry) -> Row:
        running[entry.name] = None
        try:
            return _settle(entry, orders, executor)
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


def _settle(entry: Entry, orders: Orders, executor: Executor) -> Row:
    started = time.monotonic()
    row = Row(entry.name, str(entry.folder), "error")
    target = orders.output / entry.name / "result.json" if orders.output else None
    try:
        if entry.unreadable:
            raise InputError(entry.unreadable)
        if target and target.parent.is_dir():
            atomic.check_writable(target)
        elif target:
            atomic.check_folder_writable(target.parent)
        outcome = executor.solve(Job(entry.folder, orders.options, target, orders.force))
        _record(row, outcome, orders)
        if target and outcome.result and outcome.state != "unchanged":
            atomic.make_folder(target.parent)
            atomic.write_text(target, json_text(outcome.result))
        if outcome.result and outcome.state != "interrupted":
            _judge(row, entry.folder / "expected.json", outcome.result, outcome.falls_short, orders)
    except InputError as error:
        row.state = "error"
        row.fail(exits.BAD_INPUT, *str(error).splitlines())
    except Exception as error:
        row.state = "crashed"
        row.fail(exits.FAULT, exits.describe_fault(error))
    row.seconds = row.seconds or round(time.monotonic() - started, 3)
    return row


def _record(row: Row, outcome: Outcome, orders: Orders) -> None:
    row.state = outcome.state
    if result := outcome.result:
        row.kind, row.status, row.warnings = result["kind"], result["status"], list(result["warnings"])
        row.objective, row.gap = result.get("objective"), result.get("gap")
        if outcome.state != "unchanged":
            row.seconds = result["run"]["seconds"]  # without the wait for a worker
    if outcome.state == "error":
        row.fail(exits.BAD_INPUT, *outcome.errors)
    elif outcome.state == "crashed":
        detail = outcome.traceback.splitlines() if orders.tracebacks and outcome.traceback else []
        row.fail(exits.FAULT, *outcome.errors, *detail)
    elif outcome.state == "interrupted":
        row.fail(exits.for_signal(signal.SIGTERM))


def _judge(row: Row, path: Path, result: dict[str, Any], falls_short: bool, orders: Orders) -> None:
    """A status that `expected.json` names, such as `infeasible`, is no failure."""
    wanted: Mapping[str, Any] = {}
    if orders.update and row.status != "timeout":
        row.check = "updated" if expected.update(path, result) else "passed"
        wanted = {"status": row.status}
    elif orders.check:
        wanted = expected.read(path)
        if wanted.keys() - {"tolerance"}:
            row.differences = differences(wanted, result)[:_MOST_DIFFERENCES]
            row.check = "differs" if row.differences else "passed"
        else:
            row.check = "unchecked"
            message = f"nothing to check: {path} is missing or empty; --update writes it"
            if orders.strict:
                row.fail(exits.DIFFERENCE, message)
            else:
                row.warnings.append(message)
    if row.differences:
        row.fail(exits.DIFFERENCE)
    elif (code := exits.for_status(result["status"])) and wanted.get("status") != row.status:
        row.fail(code, f"{row.status}: {result.get('reason') or 'no answer was found'}")
    elif not code and orders.strict and falls_short:
        row.fail(exits.INFEASIBLE, "the plan leaves out some of what was asked for")
