"""Solve the joint model, for the most trains or for the earliest exits, and time its answer exactly."""

from collections.abc import Sequence
from math import floor, fsum, inf
from typing import Any, NamedTuple

import pyomo.environ as pyo

from graphops.core.control import Control
from graphops.kinds.station.intervals import EPSILON, lenient
from graphops.kinds.station.routing.joint_model import JointModel
from graphops.kinds.station.routing.passage import TrainPassage
from graphops.kinds.station.routing.route_model import choices_on, rule_out
from graphops.kinds.station.routing.timing import FixedRoute
from graphops.solvers.milp import MilpOutcome, MilpSettings, solve_model
from graphops.solvers.workers import Send

Routes = Sequence[Sequence[FixedRoute]]
"""The candidates of each train."""
SOLVER_TOLERANCE = 1e-6


class JointOutcome(NamedTuple):
    """What one solve shows about the candidate routes."""

    passages: dict[int, TrainPassage]
    """By the train's place in the model; empty if no plan was found."""
    bound: float | None


def most_trains(
    _: Send, control: Control, trains: Routes, buffer: float, known: int, settings: MilpSettings
) -> JointOutcome:
    """Route more trains than `known`, and as many as can be. The bound is on their number."""
    joint = JointModel(trains, buffer)
    joint.model.more_trains = pyo.Constraint(expr=joint.routed >= known + 1)
    joint.model.trains_routed = pyo.Objective(expr=joint.routed, sense=pyo.maximize)
    outcome, passages = _solve(joint, control, settings)
    if outcome.status == "infeasible":
        return JointOutcome({}, known)
    return JointOutcome(
        passages, None if outcome.bound is None else max(known, floor(outcome.bound + SOLVER_TOLERANCE))
    )


def earliest_exits(
    _: Send, control: Control, trains: Routes, buffer: float, routed: int, settings: MilpSettings
) -> JointOutcome:
    """Route this many trains with the least sum of exit times. The bound is on that sum."""
    joint = JointModel(trains, buffer)
    joint.model.as_many_trains = pyo.Constraint(expr=joint.routed == routed)
    joint.model.exit_times = pyo.Objective(expr=joint.exits)
    outcome, passages = _solve(joint, control, settings)
    if outcome.bound is None:
        return JointOutcome(passages, None)
    bound = outcome.bound + routed * joint.origin
    total = fsum(passage.exit_time for passage in passages.values())
    meets = outcome.status == "optimal" and abs(total - bound) <= SOLVER_TOLERANCE * routed
    return JointOutcome(passages, total if meets else bound)


def _solve(
    joint: JointModel, control: Control, settings: MilpSettings
) -> tuple[MilpOutcome, dict[int, TrainPassage]]:
    while (outcome := solve_model(joint.model, control, settings)).solved:
        passages, binaries = _exact_passages(joint)
        if passages:
            return outcome, passages
        rule_out(joint.model, binaries)
    return outcome, {}


def _exact_passages(joint: JointModel) -> tuple[dict[int, TrainPassage], list[Any]]:
    """The earliest times under the solver's choices, if they can be kept; and the binaries that hold them."""
    blocks = joint.model.train
    taken = {t: r for t, block in blocks.items() for r, takes in block.takes.items() if takes.value > 0.5}
    routes = {t: joint.trains[t][r] for t, r in taken.items()}
    choices = {t: choices_on(blocks[t].route[r]) for t, r in taken.items()}
    binaries = [binary for chosen in choices.values() for binary in chosen.binaries]
    precedences = []
    for a, b in joint.orders:
        first, second = (joint.needs[visit].get(taken.get(visit.train, -1)) for visit in (a, b))
        if first and second and joint.goes_first(a, b).value > 0.5:
            precedences.append((a.train, first, b.train, second))
            binaries.append(joint.goes_first(a, b))
    floors = {t: [-inf] * (len(route.path) + 1) for t, route in routes.items()}
    # Longest paths, by Bellman and Ford. Times that still move after so many rounds wait in a circle.
    for _ in range(len(precedences) + 1):
        times = {
            t: route.through(choices[t].slots, choices[t].stop, floors[t]) or []
            for t, route in routes.items()
        }
        if not all(times.values()):
            break
        settled = True
        for ahead, first, behind, second in precedences:
            free = times[ahead][first.cleared] + first.lag + joint.buffer
            if free > lenient(times[behind][second.taken]) + EPSILON / 4:
                floors[behind][second.taken] = max(floors[behind][second.taken], free)
                settled = False
        if settled:
            return {t: route.passage(times[t], choices[t].stop) for t, route in routes.items()}, binaries
    return {}, binaries
