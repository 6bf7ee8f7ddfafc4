"""The works in the flow model: a slot for each, the order of each crew, and what the slots close."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

import pyomo.environ as pyo
from pyomo.core.base.var import VarData

from graphops.kinds.network.model import Itinerary, NetworkModel
from graphops.kinds.network.windows.candidates import Slot
from graphops.kinds.network.windows.programme import Placement, Programme
from graphops.schema.network.network import Network
from graphops.schema.network.window import NetworkWindow
from graphops.solvers.milp.linear import at_most, linear_sum


class FlowWorks:
    """The choices for an instance's works. It may have none, and then the only placement is empty."""

    def __init__(self, instance: Network) -> None:
        self.programme = programme = Programme(instance) if isinstance(instance, NetworkWindow) else None
        self.network = programme.network if programme else NetworkModel(instance)
        self.slots = programme.slots(exact=True) if programme else []
        self.ruled_out: list[tuple[Slot, ...]] = []
        """Combinations that a crew cannot keep, and that the solver's tolerance let through."""

    def placement(self, slots: tuple[Slot, ...]) -> Placement | None:
        """These slots with their starts; None if a crew could not keep them."""
        return self.programme.placement(slots) if self.programme else Placement((), ())

    def quietest(self, paths: Iterable[Itinerary]) -> Placement:
        """A first placement: each of the works moves to the slot that closes fewest of these paths."""
        if self.programme is None:
            return Placement((), ())
        best, listed = self.programme.first_placement(self.slots), list(paths)
        for number, own in enumerate(self.slots):
            order = sorted(own, key=lambda slot: sum(not slot.closed.isdisjoint(path) for path in listed))
            moved = (
                self.placement((*best.slots[:number], slot, *best.slots[number + 1 :])) for slot in order
            )
            best = next(filter(None, moved), best)
        return best

    def needs(self, lot: int, rest: Itinerary) -> set[int]:
        """The legs that must be stopped for a lot to ride these further legs."""
        if self.programme is None or not self.programme.set_downs.stoppable:
            return set()
        return self.programme.set_downs.needs(lot, self.network.lots.ridden.legs_of(lot) + rest)

    def need(self, lot: int, ridden: int | None, onward: int | None) -> int | None:
        """The same for one step. None stands for where the lot restarts, and for the end of its itinerary."""
        if self.programme is None:
            return None
        if ridden is None:
            ridden = next(reversed(self.network.lots.ridden.legs_of(lot)), None)
        return self.programme.set_downs.need(lot, ridden, onward)


class WorksRows:
    """The variables and constraints that the works add to a model."""

    def __init__(self, model: pyo.ConcreteModel, works: FlowWorks) -> None:
        self._model, self._works = model, works
        for rule in ("one_window", "closed_leg", "set_down", "start_in_slot", "crew"):
            model.add_component(rule, pyo.ConstraintList())
        model.window = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        model.precedes = pyo.Var(pyo.Any, domain=pyo.Binary, dense=False)
        model.start = pyo.Var(pyo.Any, dense=False)
        self._chosen: list[dict[Slot, VarData]] = []
        self._closing: dict[int, dict[int, list[VarData]]] = defaultdict(lambda: defaultdict(list))
        self._stopping: dict[int, list[VarData]] = defaultdict(list)
        for number, slots in enumerate(works.slots):
            self._chosen.append(
                chosen := {slot: model.window[number, at] for at, slot in enumerate(dict.fromkeys(slots))}
            )
            model.one_window.add(linear_sum([(1.0, one) for one in chosen.values()]) == 1)
            for slot, variable in chosen.items():
                for row in slot.closed:
                    self._closing[row][number].append(variable)
                for row in slot.stopped:
                    self._stopping[row].append(variable)
        for crew in works.programme.crews if works.programme else ():
            if len(crew) > 1:
                self._add_crew(crew)
        for combination in works.ruled_out:
            at_most(model.crew, [(1.0, one) for one in self._variables(combination)], len(combination) - 1)

    def keep_off(self, row: int, riding: Iterable[list[VarData]]) -> None:
        """No lot rides a closed leg. `riding` holds, for each lot, the variables that put it on this one."""
        for variables in riding if row in self._closing else ():
            for closing in self._closing[row].values():
                self._model.closed_leg.add(linear_sum([(1.0, one) for one in variables + closing]) <= 1)

    def only_if_stopped(self, variable: VarData, row: int) -> None:
        """Allow a set-down only where the works stop the leg in this row."""
        self._model.set_down.add(
            linear_sum([(1.0, variable), *((-1.0, one) for one in self._stopping[row])]) <= 0
        )

    def start_from(self, placement: Placement) -> None:
        """Put a placement into the variables, which all hold 0."""
        for variable in self._variables(placement.slots):
            variable.value = 1
        for number, variable in self._model.start.items():
            variable.set_value(placement.starts[number], skip_validation=True)
        for (one, other), variable in self._model.precedes.items():
            variable.value = int(placement.starts[one] < placement.starts[other])

    def slots(self) -> tuple[Slot, ...]:
        """The slots that the variables hold."""
        return tuple(max(own, key=lambda slot: own[slot].value or 0.0) for own in self._chosen)

    def _variables(self, slots: Iterable[Slot]) -> Iterator[VarData]:
        return (own[slot] for own, slot in zip(self._chosen, slots, strict=True))

    def _add_crew(self, crew: list[int]) -> None:
        """Each starts within its slot, and of any two, one is over when the other starts."""
        assert self._works.programme is not None
        model, lines = self._model, self._works.programme.lines
        for number in crew:
            start, chosen = model.start[number], self._chosen[number].items()
            start.bounds = lines[number].ranges[0][0], lines[number].ranges[-1][1]
            model.start_in_slot.add(linear_sum([(slot.start, one) for slot, one in chosen]) <= start)
            model.start_in_slot.add(linear_sum([(slot.last, one) for slot, one in chosen]) >= start)
        for pair in combinations(crew, 2):
            in_order = model.precedes[pair]
            for (first, second), unless in ((pair, 1 - in_order), (pair[::-1], in_order)):
                end = model.start[first] + lines[first].duration
                most = max(model.start[first].ub + lines[first].duration - model.start[second].lb, 0.0)
                model.crew.add(end <= model.start[second] + most * unless)
