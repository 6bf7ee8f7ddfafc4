"""Which rules each method takes, and the way to the methods beside `auto`.

A rule is an optional key of the instance, or an optional column of its cargo or legs. A method lists those
that it takes. So one that is added to the schema is declined by every method until it is listed here.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Literal

from graphops.core.control import Control, Progress
from graphops.errors import InputError
from graphops.kinds.network.answer import ScheduleAnswer
from graphops.kinds.network.model import NetworkModel
from graphops.schema.instance import Instance, Section
from graphops.schema.network.legs import Leg
from graphops.schema.network.network import Cargo, Dwell, Network, Node
from graphops.schema.network.window import NetworkWindow
from graphops.schema.source import Fault
from graphops.solvers.milp.export import export_model
from graphops.solvers.workers import run_isolated

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

_LABELS = {
    "legs.train",
    "legs.via",
    "legs.other_ways",
    "legs.runs_on",
    "legs.run",
    "legs.coupled",
    "show",
    "cargo.shown",
    "cargo.order",
}
"""These bear on no itinerary, so every method takes them."""
THESIS_RULES = _LABELS | {
    *("legs", "trains", "max_legs", "min_dwell", "max_dwell", "nodes", "dwell", "estimates", "weights"),
    "window",
    *("cargo.max_wait", "cargo.max_transit", "cargo.route", "cargo.route_tracks", "cargo.parts"),
    *("legs.track", "legs.cost", "legs.trip"),
}
"""What the stage-indexed model and the rolling algorithm take."""
_FORMAT_2_RULES = THESIS_RULES | {
    *("cargo.deadline", "cargo.due", "cargo.priority", "cargo.max_legs"),
    *("cargo.arrived", "cargo.aboard", "cargo.unload", "legs.load", "legs.unload", "legs.dropped", "replan"),
}
_FORMAT_3_RULES = _FORMAT_2_RULES | {"limits", "cargo.amounts", "legs.capacities", "possessions"}
FLOW_RULES = {*_FORMAT_3_RULES}
COLUMN_GENERATION_RULES = {*_FORMAT_3_RULES}

_IN_WORDS = {
    "cargo.deadline": "deadlines",
    "cargo.due": "due times",
    "cargo.priority": "priorities",
    "cargo.max_legs": "a lot's own max_legs",
    **dict.fromkeys(("cargo.arrived", "cargo.aboard", "cargo.unload"), "cargo that is under way"),
    **dict.fromkeys(("legs.load", "legs.unload"), "legs with no loading or unloading"),
    "replan": "re-planning",
    **dict.fromkeys(("limits", "cargo.amounts", "legs.capacities"), "limits other than weight"),
}
_ROLLING_OPTIONS = {"periods", "acceleration", "group_by", "group_size"}
_MOST_STAGE_CHOICES = 2_500_000
"""Of cargo × stages × legs. Past it, building the stage-indexed model alone takes minutes and gigabytes."""


def rules_beyond(instance: Network, taken: set[str]) -> list[str]:
    """In words, the rules that an instance uses and that are not among those `taken`."""
    if not instance.weights.lateness:
        taken = taken | {"cargo.due"}
    tables: list[tuple[str, type[Section], Sequence[Section]]] = [
        ("cargo.", Cargo, instance.cargo),
        ("legs.", Leg, instance.legs),
        ("", type(instance), [instance]),
    ]
    used = (
        prefix + name
        for prefix, model, rows in tables
        for name, field in model.model_fields.items()
        if not (field.is_required() or prefix + name in taken or prefix + name in Instance.model_fields)
        and any(getattr(row, name) != field.default for row in rows)
    )
    words = _IN_WORDS
    if any(lot.order for lot in instance.cargo):
        words = words | {"cargo.priority": "priorities (the parts of an order share its priority)"}
    return list(dict.fromkeys(words.get(rule, f"`{rule}`") for rule in used))


def formulation_of(instance: Network) -> Literal["stages", "flow"]:
    """The model that `milp` uses: the one asked for, or else the thesis's where it applies."""
    return instance.solve.formulation or ("flow" if any(_stage_faults(instance)) else "stages")


def uses_rolling(instance: Network) -> bool:
    """Whether the rolling algorithm plans the cargo, as `sequential` has it do when given its options."""
    options = instance.solve
    sequential = options.method == "sequential" and bool(options.model_fields_set & _ROLLING_OPTIONS)
    return options.method == "decompose" or sequential


def check_method(instance: Network) -> None:
    """Decline a first plan for cargo of an earlier day, and any rule that the chosen method does not take."""
    if not (instance.trains or instance.replan_terms()) and (early := list(instance.early_lots())):
        raise InputError(instance.source.locate(fault.place, fault.message) for fault in early)
    if instance.solve.method == "sequential" and isinstance(instance, NetworkWindow) and instance.possessions:
        raise instance.error(("solve", "method"), "sequential places one `window`; use auto or milp")
    if uses_rolling(instance):
        method, taken, instead = "the rolling algorithm", THESIS_RULES, "auto or milp"
    elif instance.solve.method != "milp":
        method, taken, instead = "column generation", COLUMN_GENERATION_RULES, "milp"
    elif instance.solve.formulation == "stages":
        return _check_stages(instance)
    else:
        method, taken, instead = "the flow model", FLOW_RULES, "auto"
    if rules := rules_beyond(instance, taken):
        raise instance.error(("solve", "method"), f"{method} does not take {', '.join(rules)}; use {instead}")


def stage_count(instance: Network) -> int:
    """How many stages the thesis's model needs. No node is left twice, so at most one for each."""
    nodes = len({leg.from_ for leg in instance.legs})
    return max(1, min(instance.max_legs or nodes, nodes))


def _check_stages(instance: Network) -> None:
    if faults := list(_stage_faults(instance)):
        raise InputError(instance.source.locate(fault.place, fault.message) for fault in faults)


def _stage_faults(instance: Network) -> Iterator[Fault]:
    """Each reason why the stage-indexed model cannot state an instance, or hold it in memory."""
    model, instead = "the stage-indexed model", "use --formulation flow, or auto"
    sizes = len(instance.cargo), stage_count(instance), len(instance.legs)
    if (choices := sizes[0] * sizes[1] * sizes[2]) > _MOST_STAGE_CHOICES:
        size = "{:,} cargo × {:,} stages × {:,} legs".format(*sizes) + f" is {choices:,} choices"
        yield Fault((), f"{model} is too big to build: {size}, over {_MOST_STAGE_CHOICES:,}; {instead}")
    if rules := rules_beyond(instance, THESIS_RULES):
        yield Fault((), f"{model} does not take {', '.join(rules)}; {instead}")
    if isinstance(instance, NetworkWindow) and instance.window and instance.window.trains == "stop":
        yield Fault(("window", "trains"), f"{model} does not take trains that stop; {instead}")
    if any(len(trip) > 1 for trip in instance.trips()):
        blind = f"{model} cannot tell staying aboard from changing, so it does not take trips together with"
        givers: list[Network | Node | Dwell] = [instance, *instance.nodes, *instance.dwell]
        if any(giver.min_dwell or giver.max_dwell is not None for giver in givers):
            yield Fault(("legs",), f"{blind} dwell limits; {instead}")
        if instance.weights.transfers:
            yield Fault(("weights", "transfers"), f"{blind} a transfers weight; {instead}")


def build_model(instance: Network) -> ConcreteModel:
    """The whole instance as one Pyomo model."""
    if formulation_of(instance) == "flow":
        from graphops.kinds.network.flow.search import whole_model

        return whole_model(instance)
    from graphops.kinds.network.thesis.stages.model import StageModel

    _check_stages(instance)
    return StageModel(instance, stage_count(instance)).model


def solve(network: NetworkModel, control: Control) -> ScheduleAnswer:
    """The answer of `milp` or `decompose`. For both, `--write-model` writes the whole instance."""
    instance = network.instance
    if instance.model_file:
        export_model(build_model, instance, path=instance.model_file, control=control)
    if instance.solve.method == "decompose":
        from graphops.kinds.network.thesis.rolling.solve import solve_rolling

        return solve_rolling(network, control)
    control.on_progress(Progress("building the model"))
    reason = "the search ended while the model was being built; the method auto always has a plan"
    answer = run_isolated(solve_milp, instance, control=control)
    return answer or ScheduleAnswer("timeout", None, reason=reason)


def solve_milp(send: Callable[[ScheduleAnswer], None], control: Control, instance: Network) -> ScheduleAnswer:
    """The job for a worker, which alone pays for importing Pyomo. It sends each better plan and bound."""
    if formulation_of(instance) == "flow":
        from graphops.kinds.network.flow.search import FlowSearch

        return FlowSearch(instance, control, send).run()
    from graphops.kinds.network.thesis.stages.search import StageSearch

    return StageSearch(instance, stage_count(instance), control, send).run()
