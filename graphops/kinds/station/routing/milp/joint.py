"""Several trains in one Pyomo model: a route for each, and who goes first at each track and node they share.

It is the disjunctive model of a job shop with blocking, over the route blocks of `one_train`. The times of
a route that is not taken are 0, so a train's time at a place is a plain sum over its routes.
Only the solver's choices are kept: the times are worked out again, exactly, as longest paths.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations, pairwise
from math import floor, fsum, inf
from typing import Any, NamedTuple

import pyomo.environ as pyo

from graphops.core.control import Control
from graphops.kinds.station.intervals import EPSILON, lenient
from graphops.kinds.station.routing.milp.one_train import add_train, choices_on, rule_out
from graphops.kinds.station.routing.passage import FixedRoute, Need, Passage
from graphops.solvers.milp import MilpOutcome, MilpSettings, solve_model
from graphops.solvers.workers import Send

Routes = Sequence[Sequence[FixedRoute]]
"""The candidate routes of each train."""
SOLVER_TOLERANCE = 1e-6


class Visit(NamedTuple):
    """A train at a track or a node. A given route may come to one more than once."""

    train: int
    resource: int
    nth: int


class JointModel:
    """The rules for several trains, and `routed` and `exits` for an objective. Times count from `origin`."""

    def __init__(self, trains: Routes, buffer: float) -> None:
        self.trains, self.buffer = trains, buffer
        self.origin = min((routes[0].train.arrival for routes in trains if routes), default=0.0)
        self.model = model = pyo.ConcreteModel(name="station-route")
        model.train = pyo.Block(range(len(trains)))
        self.exits = 0
        for t, routes in enumerate(trains):
            self.exits += add_train(model.train[t], routes) + self._offset(t) * model.train[t].is_routed
        self.routed = sum(block.is_routed for block in model.train.values())
        self.needs: dict[Visit, dict[int, Need]] = defaultdict(dict)
        """For each visit, the routes that make it."""
        self._moves: dict[tuple[Visit, int, Visit], list[int]] = defaultdict(list)
        self._earliest: dict[Visit, float] = {}
        self._latest: dict[Visit, float] = {}
        self._nodes: set[int] = set()
        for t, routes in enumerate(trains):
            for r, route in enumerate(routes):
                self._note_visits(t, r, route)
        self.orders = [order for a, b in self._rivals() for order in ((a, b), (b, a))]
        """Each pair of visits that could overlap, both ways round."""
        self._add_visits()
        self._add_orders()
        self._add_no_swap()

    def goes_first(self, first: Visit, second: Visit) -> Any:
        """Return the binary that is 1 if the `first` visit ends before the `second` begins."""
        return self.model.goes_first[(*first, second.train, second.nth)]

    def _offset(self, train: int) -> float:
        return self.trains[train][0].train.arrival - self.origin if self.trains[train] else 0.0

    def _note_visits(self, train: int, number: int, route: FixedRoute) -> None:
        reached = list(accumulate(route.running, initial=0.0))
        seen: Counter[int] = Counter()
        visits = []
        for need in route.needs:
            visits.append(visit := Visit(train, need.resource, seen[need.resource]))
            seen[need.resource] += 1
            self.needs[visit][number] = need
            earliest = self._offset(train) + reached[need.taken]
            latest = route.latest_exit - self.origin - reached[-1] + reached[need.cleared] + need.lag
            self._earliest[visit] = min(earliest, self._earliest.get(visit, earliest))
            self._latest[visit] = max(latest, self._latest.get(visit, latest))
        self._nodes.update(visit.resource for visit in visits[len(route.path) :])
        for node, (left, entered) in zip(route.exit_nodes, pairwise(visits[: len(route.path)]), strict=False):
            self._moves[left, node, entered].append(number)

    def _rivals(self) -> Iterator[tuple[Visit, Visit]]:
        at = defaultdict(list)
        for visit in self.needs:
            at[visit.resource].append(visit)
        for visits in at.values():
            for a, b in combinations(visits, 2):
                if a.train != b.train and min(self._overlap(a, b), self._overlap(b, a)) >= -4 * EPSILON:
                    yield a, b

    def _overlap(self, first: Visit, second: Visit) -> float:
        """How long after the second could begin the first could end: the big M."""
        return self._latest[first] + self.buffer - self._earliest[second]

    def _add_visits(self) -> None:
        model = self.model
        visits = list(dict.fromkeys(first for first, _ in self.orders))
        model.visits, model.enters, model.clears = (pyo.Var(visits, bounds=(0, None)) for _ in range(3))
        model.follows_from_route = pyo.ConstraintList()
        for visit in visits:
            block, offset = model.train[visit.train], self._offset(visit.train)
            needs = self.needs[visit].items()
            enters = (block.route[r].time[need.taken] + offset * block.takes[r] for r, need in needs)
            clears = (
                block.route[r].time[need.cleared] + (offset + need.lag) * block.takes[r] for r, need in needs
            )
            model.follows_from_route.add(model.visits[visit] == sum(block.takes[r] for r, _ in needs))
            model.follows_from_route.add(model.enters[visit] == sum(enters))
            model.follows_from_route.add(model.clears[visit] == sum(clears))

    def _add_orders(self) -> None:
        model = self.model
        model.goes_first = pyo.Var([(*a, b.train, b.nth) for a, b in self.orders], domain=pyo.Binary)
        model.one_goes_first = pyo.ConstraintList()
        model.one_train_on_a_track = pyo.ConstraintList()
        model.one_train_at_a_node = pyo.ConstraintList()
        for a, b in self.orders:
            first, both = self.goes_first(a, b), model.visits[a] + model.visits[b] - 1
            if a < b:
                model.one_goes_first.add(first + self.goes_first(b, a) >= both)
            rule = model.one_train_at_a_node if a.resource in self._nodes else model.one_train_on_a_track
            enters = model.enters[b] + self._earliest[b] * (1 - model.visits[b])
            free = model.clears[a] + self.buffer * model.visits[a]
            rule.add(free <= enters + max(0.0, self._overlap(a, b)) * (1 - first))

    def _add_no_swap(self) -> None:
        """Of two trains that make opposite moves, one is first on both tracks."""
        model, rivals = self.model, set(self.orders)
        model.no_swap = pyo.ConstraintList()
        across: dict[tuple[int, int, int], list[tuple[Visit, Visit, Any]]] = defaultdict(list)
        for (left, node, entered), routes in self._moves.items():
            makes = sum(model.train[left.train].takes[r] for r in routes)
            for other_left, other_entered, other_makes in across[entered.resource, node, left.resource]:
                if (left, other_entered) in rivals and (other_left, entered) in rivals:
                    each_first = self.goes_first(left, other_entered) + self.goes_first(other_left, entered)
                    model.no_swap.add(each_first + makes + other_makes <= 3)
            across[left.resource, node, entered.resource].append((left, entered, makes))


def within_reach(trains: Routes, buffer: float) -> list[list[FixedRoute]]:
    """Keep the open routes, cut off at a time by which any plan with no idle wait has every train out."""
    trains = [[route for route in routes if route.is_open] for routes in trains]
    end = max((route.last_opening for routes in trains for route in routes), default=0.0)
    for routes in filter(None, trains):
        end += max(route.least_time + sum(need.lag + buffer for need in route.needs) for route in routes)
    return [[route.until(lenient(end)) for route in routes] for routes in trains]


def all_trains_model(trains: Routes, buffer: float) -> Any:
    """Build the model with one objective: the sum of exit times, plus a penalty for each train left out."""
    joint = JointModel(within_reach(trains, buffer), buffer)
    model = joint.model
    model.left_out = pyo.Var(bounds=(0, len(trains)))
    model.counts_left_out = pyo.Constraint(expr=model.left_out + joint.routed == len(trains))
    penalty = 1 + sum(max(route.latest_exit for route in routes) for routes in joint.trains if routes)
    exit_times = joint.exits + joint.origin * joint.routed
    model.exit_times = pyo.Objective(expr=exit_times + penalty * model.left_out)
    return model


class JointOutcome(NamedTuple):
    """What one solve shows about the candidate routes."""

    passages: dict[int, Passage]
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
    most = None if outcome.bound is None else max(known, floor(outcome.bound + SOLVER_TOLERANCE))
    return JointOutcome(passages, most)


def earliest_exits(
    _: Send, control: Control, trains: Routes, buffer: float, routed: int, settings: MilpSettings
) -> JointOutcome:
    """Route `routed` trains with the least sum of exit times. The bound is on that sum."""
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
) -> tuple[MilpOutcome, dict[int, Passage]]:
    while (outcome := solve_model(joint.model, control, settings)).solved:
        passages, binaries = _exact_passages(joint)
        if passages:
            return outcome, passages
        rule_out(joint.model, binaries)
    return outcome, {}


def _exact_passages(joint: JointModel) -> tuple[dict[int, Passage], list[Any]]:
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
            t: route.earliest_within(choices[t].slots, choices[t].stop, floors[t]) or []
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
