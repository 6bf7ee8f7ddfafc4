"""The methods beside `auto`: which instances each takes, and which model `milp` uses."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

from graphops.core.control import Control, Progress
from graphops.errors import InputError
from graphops.kinds.network.outcome import ScheduleAnswer
from graphops.kinds.network.thesis.stages.scope import scope_faults
from graphops.schema.network.schedule import Network
from graphops.solvers.workers import run_isolated

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

_ROLLING_OPTIONS = {"periods", "acceleration", "group_by", "group_size"}


def formulation_of(instance: Network) -> Literal["stages", "flow"]:
    """The one asked for; else the source's where it applies."""
    return instance.solve.formulation or ("flow" if any(scope_faults(instance)) else "stages")


def uses_rolling(instance: Network) -> bool:
    """Whether the rolling algorithm plans the cargo, as `sequential` has it do when given its options."""
    options = instance.solve
    sequential = options.method == "sequential" and bool(options.model_fields_set & _ROLLING_OPTIONS)
    return options.method == "decompose" or sequential


def check_method(instance: Network) -> None:
    """Decline an instance with a rule that the chosen method cannot take."""
    if instance.solve.method == "milp" and instance.solve.formulation == "stages":
        _check_stages(instance)
    if uses_rolling(instance) and (rules := instance.extra_rules()):
        message = f"the rolling algorithm does not take {', '.join(rules)}; use auto or milp"
        raise instance.error(("solve", "method"), message)


def _check_stages(instance: Network) -> None:
    if faults := list(scope_faults(instance)):
        raise InputError(instance.source.locate(fault.place, fault.message) for fault in faults)


def build_model(instance: Network) -> ConcreteModel:
    """The whole instance as one Pyomo model."""
    if formulation_of(instance) == "flow":
        from graphops.kinds.network.flow import whole

        return whole.build_model(instance)
    from graphops.kinds.network.thesis.stages.model import StageModel

    _check_stages(instance)
    return StageModel(instance).model


def solve(instance: Network, control: Control) -> ScheduleAnswer:
    """The answer of `milp` or `decompose`. For both, `--write-model` writes the whole instance."""
    check_method(instance)
    if instance.model_file:
        from graphops.solvers.milp.export import export_model

        export_model(build_model, instance, path=instance.model_file, control=control)
    if instance.solve.method == "decompose":
        from graphops.kinds.network.thesis import rolling as decompose

        return decompose.solve(instance, control)
    control.on_progress(Progress("building the model"))
    reason = "the search ended while the model was being built; the method auto always has a plan"
    return run_isolated(solve_milp, instance, control=control) or ScheduleAnswer(
        "timeout", None, reason=reason
    )


def solve_milp(send: Callable[[ScheduleAnswer], None], control: Control, instance: Network) -> ScheduleAnswer:
    """The job for a worker, which alone pays for importing Pyomo. It sends each better plan and bound."""
    if formulation_of(instance) == "flow":
        from graphops.kinds.network.flow.search import FlowSearch

        return FlowSearch(instance, control, send).run()
    from graphops.kinds.network.thesis.stages.search import StageSearch

    return StageSearch(instance, control, send).run()
