"""The stage-indexed model, (1.1)-(1.22), with (1.42)-(1.45) for a window.

`rides[i, j, k]` is δ: cargo i takes the leg in row k as its j-th. A variable that one rule alone holds
at zero is left out, which is how (1.2), (1.4), (1.9), (1.10), routes and the horizon are stated.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import pyomo.environ as pyo
from pyomo.core.base.var import VarData

from graphops.kinds.network.model import NetworkModel
from graphops.kinds.network.thesis.journey import LegLists, Legs, LotJourney
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.network import Network
from graphops.schema.network.window import NetworkWindow
from graphops.solvers.milp.linear import Terms, at_most, linear_sum

Stage = dict[int, VarData]
"""The variable of each leg that one cargo may take at one stage."""

_RULES = (
    "starts_once same_node_above same_node_below min_dwell max_dwell leaves_once enters_once "
    "stands_until_horizon ends_at_destination dwell_time remaining_time max_transit is_undelivered capacity "
    "before_works after_works open_to_ride excluded"
)


def _terms(stage: Stage, coefficient: Callable[[int], float]) -> Terms:
    return [(value, variable) for k, variable in stage.items() if (value := coefficient(k))]


class StageModel:
    """The Pyomo model, with the means to read a plan from it and to cut one off."""

    def __init__(self, instance: Network, stage_count: int) -> None:
        self.lists = lists = LegLists(NetworkModel(instance))
        self.model = model = pyo.ConcreteModel(name=instance.kind)
        for rule in _RULES.split():
            model.add_component(rule, pyo.ConstraintList())
        lots, stages = range(len(lists.lots)), range(1, stage_count + 1)
        model.rides = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        model.waits = pyo.Var(lots, domain=pyo.Binary)
        model.undelivered = pyo.Var(lots, domain=pyo.Binary)
        model.remaining = pyo.Var(lots, domain=pyo.NonNegativeReals)
        model.dwell = pyo.Var(lots, stages, domain=pyo.NonNegativeReals)
        self.stages: list[list[Stage]] = []
        costs: Terms = []
        for i, lot in enumerate(lists.lots):
            journey = LotJourney(lists, lot)
            self.stages.append(self._variables(i, journey, len(stages)))
            self._moves(i, journey)
            self._visits(i)
            self._times(i, journey)
            costs += self._costs(i, journey)
        self._capacities()
        model.total_cost = pyo.Objective(expr=linear_sum(costs))
        if isinstance(instance, NetworkWindow):
            self._works(instance)

    def plan(self) -> list[Legs]:
        """The itineraries that the variables hold."""
        return [tuple(k for stage in lot for k, v in stage.items() if v.value > 0.5) for lot in self.stages]

    def exclude_itinerary(self, i: int, legs: Legs) -> None:
        """Cut off the itinerary that the variables hold for this lot."""
        chosen = [(1.0, v) for stage in self.stages[i] for v in stage.values() if v.value > 0.5]
        further = [(-1.0, v) for stage in self.stages[i] for v in stage.values() if v.value <= 0.5]
        at_most(self.model.excluded, chosen + further, len(legs) - 1)

    def exclude_together(self, rides: list[tuple[int, int]]) -> None:
        """Not all of these cargo may take these legs."""
        terms = [(1.0, stage[k]) for i, k in rides for stage in self.stages[i] if k in stage]
        at_most(self.model.excluded, terms, len(rides) - 1)

    def _variables(self, i: int, journey: LotJourney, count: int) -> list[Stage]:
        lists, lot = self.lists, journey.lot
        fits = [
            k
            for k, depart in enumerate(lists.depart)
            if depart >= lot.ready - count * TIME_TOLERANCE
            and lot.weight <= lists.capacity[k]
            and journey.on_route(k)
        ]
        first = [k for k, _ in journey.first_legs() if lot.weight <= lists.capacity[k]]
        rides, rows = self.model.rides, lists.rows
        return [{k: rides[i, j, rows[k]] for k in (fits if j > 1 else first)} for j in range(1, count + 1)]

    def _moves(self, i: int, journey: LotJourney) -> None:
        stages = self.stages[i]
        waits = self.model.waits[i]
        if math.isinf(journey.waiting()):
            waits.setub(0)
        self.model.starts_once.add(linear_sum([(1.0, waits), *_terms(stages[0], lambda _: 1)]) == 1)  # (1.3)
        for stage, after in zip(stages, [*stages[1:], {}], strict=True):
            stranded = _terms(stage, lambda k: int(not journey.may_end(k)))
            at_most(self.model.stands_until_horizon, stranded + _terms(after, lambda _: -1), 0)  # (1.12)
            if after:
                self._link(journey, stage, after)

    def _link(self, journey: LotJourney, stage: Stage, after: Stage) -> None:
        """Each big M is the least that holds: times past the horizon are all as good as one."""
        lists, lot = self.lists, journey.lot
        start, end, depart, nodes = lists.tail, lists.head, lists.depart, lists.node_count
        late = 2 * lists.horizon

        def stop_ends(dwell: list[float], k: int) -> float:
            return min(late, lists.arrive[k] + dwell[k])

        def add(rule: str, this: Callable[[int], float], that: Callable[[int], float], limit: float) -> None:
            at_most(self.model.component(rule), _terms(stage, this) + _terms(after, that), limit)

        # Nodes count from 1, so that (1.6) also forbids a stage after an empty one.
        add("same_node_above", lambda k: end[k] + 1, lambda k: nodes - start[k] - 1, nodes)  # (1.5)
        add("same_node_below", lambda k: -end[k] - 1, lambda k: start[k] + 1, 0)  # (1.6)
        shortest, longest = late + TIME_TOLERANCE, TIME_TOLERANCE
        add(
            "min_dwell", lambda k: stop_ends(journey.min_dwell, k), lambda k: late - depart[k], shortest
        )  # (1.7)
        add("max_dwell", lambda k: -stop_ends(journey.max_dwell, k), depart.__getitem__, longest)  # (1.8)
        add("ends_at_destination", lambda k: int(end[k] == lot.destination), lambda _: 1, 1)  # (1.13)

    def _visits(self, i: int) -> None:
        for rule, node_of in (("leaves_once", self.lists.tail), ("enters_once", self.lists.head)):
            by_node: dict[int, Terms] = defaultdict(list)
            for stage in self.stages[i]:
                for k, variable in stage.items():
                    by_node[node_of[k]].append((1.0, variable))
            for terms in by_node.values():
                at_most(self.model.component(rule), terms, 1)  # (1.11)

    def _times(self, i: int, journey: LotJourney) -> None:
        model, lists, lot, stages = self.model, self.lists, journey.lot, self.stages[i]
        horizon, depart, arrive, end = lists.horizon, lists.depart, lists.arrive, lists.head
        # No itinerary ends where τ is infinite, so there any value cancels out of (1.15).
        travel = [time if math.isfinite(time) else 0.0 for time in journey.travel.tolist()]

        def over_stages(coefficient: Callable[[int], float]) -> Terms:
            return [term for stage in stages for term in _terms(stage, coefficient)]

        def standing(k: int) -> float:
            return 0.0 if end[k] == lot.destination else max(0.0, horizon - arrive[k])

        def progress(k: int) -> float:
            return travel[end[k]] - travel[lists.tail[k]] + max(0.0, arrive[k] - horizon)

        for j, (stage, after) in enumerate(zip(stages, [*stages[1:], {}], strict=True), 1):
            terms = _terms(stage, standing) + _terms(after, lambda k: depart[k] - horizon)
            model.dwell_time.add(linear_sum([*terms, (-1.0, model.dwell[i, j])]) == 0)  # (1.14)
        remaining = [*over_stages(progress), (-1.0, model.remaining[i])]
        model.remaining_time.add(linear_sum(remaining) == -travel[lot.origin])  # (1.15)
        if math.isfinite(lot.max_transit):
            transit = over_stages(lambda k: arrive[k] - horizon if journey.delivers(k) else 0.0)
            transit += _terms(stages[0], lambda k: horizon - depart[k])
            transit += [(1.0, model.remaining[i])]
            transit += [(-lists.travel.wait(lot.origin, lot.destination), model.waits[i])]
            model.max_transit.add(linear_sum(transit) <= lot.max_transit + TIME_TOLERANCE)  # (1.16)
        arrivals = over_stages(lambda k: int(journey.delivers(k)))
        model.is_undelivered.add(linear_sum([*arrivals, (1.0, model.undelivered[i])]) == 1)  # (1.17)

    def _costs(self, i: int, journey: LotJourney) -> Terms:
        """(1.20). Without trips, every leg after the first is a transfer."""
        model, lists, weights, ready = self.model, self.lists, journey.weights, journey.lot.ready
        first, *later = self.stages[i]
        costs = _terms(first, lambda k: journey.ride(k) + weights.origin_wait * (lists.depart[k] - ready))
        for stage in later:
            costs += _terms(stage, lambda k: journey.ride(k) + weights.transfers)
        costs += [(weights.dwell, model.dwell[i, j]) for j in range(1, len(later) + 2)]
        costs += [(weights.origin_wait * (lists.horizon - ready), model.waits[i])]
        return [*costs, (weights.remaining, model.remaining[i]), (weights.undelivered, model.undelivered[i])]

    def _capacities(self) -> None:
        loads: dict[int, Terms] = defaultdict(list)
        for lot, stages in zip(self.lists.lots, self.stages, strict=True):
            for stage in stages if lot.weight else ():
                for k, variable in stage.items():
                    loads[k].append((lot.weight, variable))
        for k, terms in loads.items():
            at_most(self.model.capacity, terms, self.lists.capacity[k])  # (1.18)

    def _works(self, instance: NetworkWindow) -> None:
        model, lists = self.model, self.lists
        [works], [line] = instance.works, instance.closed_lines()
        earliest, latest, duration = works.earliest, instance.latest_end(works), works.duration
        model.works_start = pyo.Var(bounds=(earliest, latest))
        model.works_end = pyo.Var(bounds=(earliest, latest))
        model.works_duration = pyo.Constraint(expr=model.works_end - model.works_start >= duration)  # (1.44)
        rows = [row for row in line.rows if lists.network.rideable[row]]
        model.runs_before = pyo.Var(rows, domain=pyo.Binary)
        model.runs_after = pyo.Var(rows, domain=pyo.Binary)
        for row in rows:
            k, before, after = (
                int(lists.network.departures.of_row[row]),
                model.runs_before[row],
                model.runs_after[row],
            )
            # (1.42), measured from the ends of the window's range, which may lie outside the horizon.
            model.before_works.add(earliest + (lists.arrive[k] - earliest) * before <= model.works_start)
            model.after_works.add(model.works_end <= latest - (latest - lists.depart[k]) * after)
            for stages in self.stages:
                rides = [(1.0, stage[k]) for stage in stages if k in stage]
                at_most(self.model.open_to_ride, [*rides, (-1.0, before), (-1.0, after)], 0)  # (1.43)
