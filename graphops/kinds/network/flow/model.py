"""The flow model in Pyomo. Every row but capacity concerns one lot; `works.py` adds those of works."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

import pyomo.environ as pyo
from pyomo.core.base.var import VarData

from graphops.kinds.network.flow.graph import RIDES, Arc, Commodity, TimeExpandedNetwork
from graphops.kinds.network.flow.works import FlowWorks, WorksRows
from graphops.kinds.network.model import Itinerary
from graphops.kinds.network.windows.programme import Placement
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.solvers.milp.linear import Terms, at_most, linear_sum

Choice = Itinerary | Commodity | None
"""What a solution gives a lot: its further legs, some path outside the arcs of a commodity, or refusal."""
Flows = dict[tuple[Arc, int], VarData]

_RULES = "one_itinerary flow_balance enters_once max_legs max_transit max_dwell capacity excluded"


def _ones(variables: Iterable[VarData], sign: float = 1.0) -> Terms:
    return [(sign, variable) for variable in variables]


def _chosen(variable: VarData) -> bool:
    return (variable.value or 0.0) > 0.5


class FlowModel:
    """Each lot flows over its arcs, takes a listed itinerary, or is refused.

    While a commodity lacks some arcs, its lot may also go `outside` them, at the least that this could cost
    and using no capacity. So the model is always a relaxation, and exact when no arc is missing.
    """

    def __init__(
        self,
        graph: TimeExpandedNetwork,
        commodities: Sequence[Commodity],
        listed: Sequence[Iterable[Itinerary]],
        works: FlowWorks,
    ) -> None:
        """`listed` holds each lot's whole itineraries."""
        self.graph, self.lots, self._works = graph, graph.lots, works
        self.model = model = pyo.ConcreteModel(name=graph.network.instance.kind)
        for rule in _RULES.split():
            model.add_component(rule, pyo.ConstraintList())
        for name in ("flow", "takes", "outside"):
            model.add_component(name, pyo.Var(pyo.Any, domain=pyo.Binary, dense=False))
        model.refused = pyo.Var(range(len(self.lots)), domain=pyo.Binary)
        self.works = WorksRows(model, works)
        self.costs: Terms = []
        self.shortfall: Terms = list(zip(self.lots.refusal.tolist(), model.refused.values(), strict=True))
        self._whole: list[list[tuple[Choice, VarData]]] = [[(None, one)] for one in model.refused.values()]
        self._flows: list[list[Flows]] = [[] for _ in listed]
        self._aboard: dict[int, dict[int, list[VarData]]] = defaultdict(lambda: defaultdict(list))
        for i, itineraries in enumerate(listed):
            self._add_listed(i, itineraries)
        for commodity in commodities:
            self._add_commodity(commodity)
        for whole, flows in zip(self._whole, self._flows, strict=True):
            starts = [one for flow in flows for (kind, _), one in flow.items() if kind == Arc.START]
            model.one_itinerary.add(linear_sum(_ones([*(one for _, one in whole), *starts])) == 1)
        self._add_capacities()
        for row, riders in self._aboard.items():
            self.works.keep_off(row, riders.values())

    def minimise(self, terms: Terms) -> None:
        """Set the objective, in place of any before."""
        self.model.del_component("objective")
        self.model.objective = pyo.Objective(expr=linear_sum(terms))

    def limit_shortfall(self, most: float) -> None:
        """Leave only the plans that rank no worse on refusals and waivers."""
        self.model.shortfall = pyo.Constraint(expr=linear_sum(self.shortfall) <= most * (1 + 1e-9))

    def start_from(self, plan: Sequence[Itinerary | None], placement: Placement) -> None:
        """Put a plan whose itineraries are all listed into the variables."""
        for variable in self.model.component_data_objects(pyo.Var):
            variable.set_value(0, skip_validation=True)
        for whole, rest in zip(self._whole, plan, strict=True):
            next(one for choice, one in whole if choice == rest).value = 1
        self.works.start_from(placement)

    def choices(self) -> list[Choice]:
        """What the variables hold for each lot."""
        return [self._choice(i) for i in range(len(self.lots))]

    def keep_apart(self, row: int, lots: Iterable[int]) -> None:
        """Not all of these lots may ride this leg."""
        riders = [self._aboard[row][i] for i in lots]
        at_most(self.model.excluded, _ones(chain(*riders)), len(riders) - 1)

    def _choice(self, i: int) -> Choice:
        for choice, variable in self._whole[i]:
            if _chosen(variable):
                return choice
        graph, stops = self.graph, self.graph.stops(i)
        layers = ([arc for arc, one in flows.items() if _chosen(one)] for flows in self._flows[i])
        used = next(arcs for arcs in layers if any(kind == Arc.START for kind, _ in arcs))
        following = {int(stops.tails[arc]): int(stops.heads[arc]) for arc in used}
        path = [graph.source]
        while path[-1] != graph.sink:
            path.append(following.pop(path[-1]))
        return tuple(graph.rows[k] for k in path if k < len(graph.rows))

    def _add_listed(self, i: int, itineraries: Iterable[Itinerary]) -> None:
        for number, rest in enumerate(itineraries):
            takes, value = self.model.takes[i, number], self.graph.value(i, rest)
            assert value is not None
            self._add_whole(i, rest, takes, value.cost, value.shortfall)
            for row in rest:
                self._aboard[row][i].append(takes)
            for row in self._works.needs(i, rest):
                self.works.only_if_stopped(takes, row)

    def _add_whole(self, i: int, choice: Choice, variable: VarData, cost: float, shortfall: float) -> None:
        self._whole[i].append((choice, variable))
        self.costs.append((cost, variable))
        if shortfall:
            self.shortfall.append((shortfall, variable))

    def _add_commodity(self, commodity: Commodity) -> None:
        model, graph, i = self.model, self.graph, commodity.lot
        name = f"{i}{'w' if commodity.waived else ''}{'k' if commodity.kept else ''}"
        if math.isfinite(commodity.outside):
            self._add_whole(i, commodity, model.outside[name], commodity.outside, commodity.shortfall)
        if not commodity.arcs:
            return
        flows = {arc: model.flow[name, arc[0].name.lower(), graph.rows[arc[1]]] for arc in commodity.arcs}
        self._flows[i].append(flows)
        by_kind: dict[Arc, dict[int, VarData]] = {kind: {} for kind in Arc}
        for (kind, k), variable in flows.items():
            by_kind[kind][k] = variable
            self.costs.append((commodity.arcs[kind, k], variable))
        self._add_balance(i, flows)
        self._add_set_downs(i, by_kind)
        entering = defaultdict(list)
        for k, variable in chain(*(by_kind[kind].items() for kind in RIDES)):
            self._aboard[graph.rows[k]][i].append(variable)
            entering[int(graph.legs.head[k])].append(variable)
        for variables in entering.values():
            at_most(model.enters_once, _ones(variables), 1)
        if commodity.waived:
            self.shortfall += _ones(by_kind[Arc.START].values(), commodity.shortfall)
            return
        if (most := float(self.lots.limits.legs_left[i])) < len(entering):
            at_most(model.max_legs, _ones(chain(*entering.values())), most)
        self._limit_transit(i, by_kind[Arc.START], by_kind[Arc.END])
        self._limit_dwell(i, by_kind[Arc.SET_DOWN], by_kind[Arc.BOARD])

    def _add_balance(self, i: int, flows: Flows) -> None:
        stops = self.graph.stops(i)
        at_vertex: dict[int, Terms] = defaultdict(list)
        for arc, variable in flows.items():
            at_vertex[int(stops.heads[arc])].append((1.0, variable))
            at_vertex[int(stops.tails[arc])].append((-1.0, variable))
        for vertex, terms in at_vertex.items():
            if vertex < self.graph.source:
                self.model.flow_balance.add(linear_sum(terms) == 0)

    def _add_set_downs(self, i: int, by_kind: Mapping[Arc, Mapping[int, VarData]]) -> None:
        """The graph has every set-down that works could allow, so tie each to the slots that do."""
        for kind in (Arc.START, Arc.SET_DOWN, Arc.END):
            for k, variable in by_kind[kind].items():
                row = self.graph.rows[k]
                # For a change of trains, any leg will do that is not the train's own next one.
                ridden, onward = None if kind == Arc.START else row, None if kind == Arc.END else row
                if (stopped := self._works.need(i, ridden, onward)) is not None:
                    self.works.only_if_stopped(variable, stopped)

    def _limit_transit(self, i: int, starts: Mapping[int, VarData], ends: Mapping[int, VarData]) -> None:
        """An end that is too late for one start needs a later start. No time is in a row, so none leaks."""
        limit, depart = self.lots.limits.max_transit[i] + TIME_TOLERANCE, self.graph.legs.depart
        if math.isinf(limit):
            return
        arrivals = self.graph.arrivals(i)
        for first in starts:
            if late := [one for k, one in ends.items() if arrivals[k] - depart[first] > limit]:
                later = [one for k, one in starts.items() if depart[k] > depart[first]]
                self.model.max_transit.add(linear_sum(_ones(late) + _ones(later, -1)) <= 0)

    def _limit_dwell(self, i: int, set_downs: Mapping[int, VarData], boards: Mapping[int, VarData]) -> None:
        """A station is left only once, so a lot that is set down must board one of the legs in reach."""
        graph, stops = self.graph, self.graph.stops(i)
        leaving = defaultdict(list)
        for k in boards:
            leaving[int(graph.legs.tail[k])].append(k)
        for k, set_down in set_downs.items():
            later = [j for j in leaving[int(graph.legs.head[k])] if j >= stops.first[k]]
            in_reach = [boards[j] for j in later if graph.legs.depart[j] <= stops.until[k]]
            if len(in_reach) < len(later):
                at_most(self.model.max_dwell, [(1.0, set_down), *_ones(in_reach, -1)], 0)

    def _add_capacities(self) -> None:
        legs, use = self.graph.legs, self.graph.network.orders.use
        for row, riders in self._aboard.items():
            for amounts, capacity in zip(
                use[list(riders)].T.tolist(), legs.room.left[legs.of_row[row]], strict=True
            ):
                if sum(amounts) > capacity:
                    taking = zip(amounts, riders.values(), strict=True)
                    load = [(amount, one) for amount, variables in taking if amount for one in variables]
                    self.model.capacity.add(linear_sum(load) <= float(capacity))
