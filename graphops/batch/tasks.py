"""One instance's job, and what a worker process does with it: read, solve, and make tables and a report."""

import math
import signal
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from graphops.batch.payload import Payload, pack, unpacked
from graphops.core import exits
from graphops.core.control import Control
from graphops.core.kinds import KINDS
from graphops.core.version import __version__
from graphops.errors import InputError
from graphops.io.files import atomic
from graphops.io.files.documents import read_result
from graphops.io.files.protection import check_outputs
from graphops.io.loading import Override, load_instance
from graphops.report.content import Sheet
from graphops.schema.instance import Instance
from graphops.schema.result import Result
from graphops.solvers.workers import Send
from graphops.solving import options_given, solve_instance, writing_time

REPORT_FILE = "report.html"


@dataclass(frozen=True)
class Destinations:
    """Where a result, its tables and its report go; None for what was not asked for."""

    result: Path | None = None
    csv: Path | None = None
    report: Path | None = None

    def below(self, name: str) -> "Destinations":
        """The destinations of the instance `name`, in a folder of its own below those of the run."""
        return Destinations(
            result=self.result and self.result.parent / name / self.result.name,
            csv=self.csv and self.csv / name,
            report=self.report and self.report.parent / name / self.report.name,
        )

    def files(self) -> list[tuple[str, Path]]:
        """The single files, each with its flag."""
        return [(flag, path) for flag, path in (("-o", self.result), ("--report", self.report)) if path]

    def check_writable(self) -> None:
        """Raise now what writing would raise after the solve."""
        for _, path in self.files():
            if path.parent.is_dir():
                atomic.check_writable(path)
            else:
                atomic.check_folder_writable(path.parent)
        if self.csv:
            atomic.check_folder_writable(self.csv)


T = TypeVar("T")
State = Literal["solved", "unchanged", "error", "crashed", "interrupted", "missing"]


@dataclass(frozen=True)
class Job:
    """An instance to solve, and where its result goes."""

    folder: Path
    options: Mapping[str, Any]
    to: Destinations = field(default_factory=Destinations)
    """A result that is there already is kept, if it is of this very instance."""
    force: bool = False
    overrides: Sequence[Override] = ()


@dataclass(frozen=True)
class JobOutcome:
    """What became of a job."""

    state: State
    result: dict[str, Any] | None = None
    falls_short: bool = False
    errors: list[str] = field(default_factory=list)
    traceback: str | None = None
    tables: list[Sheet] | None = None
    report: str | None = None
    inputs: Sequence[Path] = ()
    """The files that the instance reads, which no table may replace."""


@dataclass(frozen=True)
class Solving:
    """Sent once the instance is read, and a request to stop would bring back its best plan."""

    seconds: float
    """The time left."""


def perform(send: Send, control: Control, task: Callable[..., T], *arguments: object) -> T | JobOutcome:
    """Run one of the tasks below, turning whatever it raises into a JobOutcome."""
    try:
        return task(send, replace(control, started=time.monotonic()), *arguments)
    except InputError as error:
        return JobOutcome("error", errors=str(error).splitlines())
    except Exception as error:
        return JobOutcome("crashed", errors=[exits.describe_fault(error)], traceback=traceback.format_exc())


def load_and_solve(send: Send, control: Control, job: Job, cores: int, alone: bool) -> JobOutcome | None:
    """Read an instance and solve it on `cores` cores, unless its result is there already.

    Returns None for a benchmark that does not have the machine `alone`: other work would spoil its times.
    """
    instance = _load(job)
    kept = _unchanged(instance, job)
    if kept or (KINDS[instance.kind].times_solvers and not alone):
        return kept
    return _outcome(instance, _solve(send, control, instance, job, cores), job)


def load_and_pack(_: Send, control: Control, job: Job) -> JobOutcome | Payload:
    """Read an instance for the cluster, unless its result is there already."""
    instance = _load(job)
    return _unchanged(instance, job) or pack(instance, control.elapsed())


def unpack_and_solve(send: Send, control: Control, payload: Payload, job: Job, cores: int) -> JobOutcome:
    """Solve an instance that was read on another machine."""
    control.started -= payload.reading_seconds
    with unpacked(payload) as (instance, for_sender):
        return _outcome(instance, for_sender(_solve(send, control, instance, job, cores)), job)


def _load(job: Job) -> Instance:
    instance = load_instance(job.folder, job.overrides)
    check_outputs(job.to.files(), instance.source.files)
    return instance.with_options(**job.options)


def _solve(send: Send, control: Control, instance: Instance, job: Job, cores: int) -> Result:
    control.time_limit = instance.solve.time_limit
    limited = not KINDS[instance.kind].times_solvers
    if limited and instance.solve.threads is None:
        instance = instance.with_options(threads=cores)
    before = signal.signal(signal.SIGTERM, lambda *_: control.interrupt.set())
    try:
        send(Solving(control.remaining() if limited else math.inf))
        csv, report = bool(job.to.csv), bool(job.to.report)
        keep_back = writing_time(instance, control.elapsed(), csv=csv, report=report)
        return solve_instance(instance, control, keep_back)
    finally:
        signal.signal(signal.SIGTERM, before)


def _outcome(instance: Instance, result: Result, job: Job) -> JobOutcome:
    interrupted = result.run is not None and result.run.interrupted
    if interrupted and result.status == "timeout":
        return JobOutcome("interrupted")
    outcome = JobOutcome("interrupted" if interrupted else "solved", result.to_json(), result.falls_short)
    return _presented(outcome, instance, result, job)


def _presented(outcome: JobOutcome, instance: Instance, result: Result, job: Job) -> JobOutcome:
    """Add the tables and the report that were asked for. A fault in them does not cost the result."""
    try:
        if job.to.csv:
            tables = KINDS[instance.kind].part("presenter").tables(instance, result)
            outcome = replace(outcome, tables=tables, inputs=instance.source.files)
        if job.to.report:
            from graphops.report.html import render

            outcome = replace(outcome, report=render(instance, result))
    except Exception as error:
        return replace(outcome, errors=[exits.describe_fault(error)], traceback=traceback.format_exc())
    return outcome


def _unchanged(instance: Instance, job: Job) -> JobOutcome | None:
    """The stored result, if this program made it from this input with these options."""
    if job.force or job.to.result is None or not job.to.result.is_file():
        return None
    try:
        stored = read_result(job.to.result)
        result = KINDS[instance.kind].part("result").model_validate(stored)
    except (InputError, ValueError):
        return None
    run = result.run
    # A time-out may be the fault of a busy machine, so it gets another try.
    if run is None or run.interrupted or result.status == "timeout":
        return None
    # The share of the cores changes with --jobs, and does not change the answer.
    ignored = {} if KINDS[instance.kind].times_solvers else {"threads": None}
    then = (run.program_version, run.input_digest, run.options | ignored)
    now = (__version__, instance.source.digest, options_given(instance) | ignored)
    if then != now:
        return None
    # Its tables and report are made again, so that none can be missing or belong to an earlier result.
    return _presented(JobOutcome("unchanged", stored, result.falls_short), instance, result, job)
