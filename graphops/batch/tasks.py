"""What a worker process does with one instance."""

import math
import signal
import time
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeVar

from graphops import exits
from graphops.batch.payload import Payload, pack, unpacked
from graphops.control import Control
from graphops.errors import InputError, Problem
from graphops.files.atomic import same_file
from graphops.isolation import Send
from graphops.kinds import KINDS
from graphops.loading import load_instance
from graphops.schema.instance import Instance
from graphops.schema.result import Result
from graphops.solving import options_given, read_result, solve_instance
from graphops.version import __version__

T = TypeVar("T")
State = Literal["solved", "unchanged", "error", "crashed", "interrupted"]


@dataclass(frozen=True)
class Job:
    """An instance to solve, and where its result goes."""

    folder: Path
    options: Mapping[str, Any]
    target: Path | None = None
    """Where the result goes. One that is there already is kept, if it is of this very instance."""
    force: bool = False


@dataclass(frozen=True)
class JobOutcome:
    """What became of a job."""

    state: State
    result: dict[str, Any] | None = None
    falls_short: bool = False
    errors: list[str] = field(default_factory=list)
    traceback: str | None = None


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
    """None for a benchmark that is not `alone`: other work would spoil its times."""
    instance = _load(job)
    kept = _unchanged(instance, job)
    if kept or (KINDS[instance.kind].times_solvers and not alone):
        return kept
    return _solve(send, control, instance, cores)


def load_and_pack(_: Send, control: Control, job: Job) -> JobOutcome | Payload:
    """Read an instance for the cluster, unless its result is there already."""
    instance = _load(job)
    return _unchanged(instance, job) or pack(instance, control.elapsed())


def unpack_and_solve(send: Send, control: Control, payload: Payload, cores: int) -> JobOutcome:
    """Solve an instance that was read on another machine."""
    control.started -= payload.reading_seconds
    with unpacked(payload) as (instance, for_sender):
        outcome = _solve(send, control, instance, cores)
        return replace(outcome, result=for_sender(outcome.result))


def _load(job: Job) -> Instance:
    instance = load_instance(job.folder)
    if job.target and any(same_file(job.target, read) for read in instance.source.files):
        raise InputError(Problem("is an input, which the result would overwrite", str(job.target)))
    return instance.with_options(**job.options)


def _solve(send: Send, control: Control, instance: Instance, cores: int) -> JobOutcome:
    control.time_limit = instance.solve.time_limit
    limited = not KINDS[instance.kind].times_solvers
    if limited and instance.solve.threads is None:
        instance = instance.with_options(threads=cores)
    before = signal.signal(signal.SIGTERM, lambda *_: control.interrupt.set())
    try:
        send(Solving(control.remaining() if limited else math.inf))
        result = solve_instance(instance, control)
    finally:
        signal.signal(signal.SIGTERM, before)
    if result.run and result.run.interrupted:
        return JobOutcome("interrupted", None if result.status == "timeout" else result.to_json())
    return JobOutcome("solved", result.to_json(), result.falls_short)


def _unchanged(instance: Instance, job: Job) -> JobOutcome | None:
    if job.force or job.target is None or not job.target.is_file():
        return None
    try:
        stored = read_result(job.target)
        result: Result = KINDS[instance.kind].part("result").model_validate(stored)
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
    return JobOutcome("unchanged", stored, result.falls_short) if then == now else None
