"""`--method milp`: the source's stage-indexed model, for a schedule or a window."""

from typing import Any

from graphops.control import Control, Progress
from graphops.isolation import Worker
from graphops.network.outcome import ScheduleAnswer
from graphops.network.reference_data.limits import proven, worker_deadline
from graphops.network.stage_milp.scope import check_scope
from graphops.network.stage_milp.worker import StageProgress, build_and_solve, build_and_write
from graphops.schema.schedule import Network

__all__ = ["build_model", "solve", "write"]

_NOT_WRITTEN = "the model was not written: time ran out while it was being built"


def build_model(instance: Network) -> Any:
    from graphops.network.stage_milp.model import StageModel

    check_scope(instance)
    return StageModel(instance).model


def write(instance: Network, control: Control) -> list[str]:
    """Serve `--write-model` for another method. Returns warnings."""
    check_scope(instance)
    with Worker() as worker:
        worker.start(build_and_write, instance)
        return [] if list(worker.follow(control)) else [_NOT_WRITTEN]


def solve(instance: Network, control: Control) -> ScheduleAnswer:
    check_scope(instance)
    found = StageProgress()
    control.on_progress(Progress("building the model"))
    with Worker() as worker:
        worker.start(build_and_solve, instance, worker_deadline(control))
        for found in worker.follow(control):
            control.on_progress(Progress("solving the model", found.objective, found.bound))
    return answer_from(instance, found)


def answer_from(instance: Network, found: StageProgress) -> ScheduleAnswer:
    if found.infeasible:
        reason = (
            "no plan carries every cargo, and the method milp refuses none; auto refuses as few as it can"
        )
        return ScheduleAnswer("infeasible", None, reason=reason)
    if found.objective is None:
        doing = "before the solver found a plan" if found.built else "while the model was being built"
        warnings = (_NOT_WRITTEN,) if instance.model_file and not found.built else ()
        reason = f"the search ended {doing}; the method auto always has a plan"
        return ScheduleAnswer("timeout", None, found.bound, reason, warnings=warnings)
    bound = None if found.bound is None else min(found.bound, found.objective)
    status = "optimal" if proven(found.objective, bound) else "feasible"
    return ScheduleAnswer(status, found.itineraries, bound, window=found.window)  # type: ignore[arg-type]
