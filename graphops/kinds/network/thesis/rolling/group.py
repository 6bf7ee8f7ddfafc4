"""Step 11: the best plan of one group for one sub-horizon, in the room that earlier groups left.

Lots are first planned as if alone. Each leg that they then overload becomes contested; every lot lists
its options over the contested legs, and a MILP chooses among them. That is a relaxation of
(1.23)-(1.41), so the first choice that overloads no leg is the optimum.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from graphops.core.control import Control
from graphops.kinds.network.model import WEIGHT
from graphops.kinds.network.thesis.journey import Legs
from graphops.kinds.network.thesis.rolling.search import (
    ItineraryOption,
    ItinerarySearch,
    ItinerarySearchExpired,
)
from graphops.solvers.milp import MilpOutcome, MilpSettings, solve_model

Choice = dict[int, ItineraryOption]
"""An option for each lot, by its row."""
_LEAST_SEARCH_SECONDS = 0.25


@dataclass(frozen=True)
class GroupPlan:
    """The answer to one sub-problem."""

    choice: Choice | None
    """None if the group cannot be placed, or was not in the time given."""
    bound: float | None = None
    cut_short: bool = False


def _cost(choice: Choice | None) -> float:
    return math.inf if choice is None else sum(option.cost for option in choice.values())


class RollingGroup:
    """One sub-problem: a group of lots in one period."""

    def __init__(
        self,
        searches: Mapping[int, ItinerarySearch],
        control: Control,
        patience: float,
        on_choice: Callable[[dict[int, Legs]], None],
    ) -> None:
        """After `patience` seconds it settles for a good plan. `on_choice` hears of each that fits."""
        self._searches, self._control, self._on_choice = searches, control, on_choice
        self._patience, self._cut_short = patience, False
        self._exact = control.within(patience)
        self._room = next(iter(searches.values())).room
        self._best: Choice | None = None
        self._bound: float | None = None

    def solve(self, settings: MilpSettings) -> GroupPlan:
        """The best choice that the time allows, starting from a greedy one."""
        self._keep(self._complete({}, tell_each=True))
        if len(self._searches) == 1:
            bound = None if self._cut_short or self._best is None else _cost(self._best)
            return GroupPlan(self._best, bound, self._cut_short)
        if self._best is None:
            # If no plan turns up, the lots still need time to be tried one by one.
            self._exact = self._exact.within(self._exact.remaining() / 2)
        try:
            self._close_gap(settings)
        except ItinerarySearchExpired:
            return GroupPlan(self._best, self._bound, cut_short=True)
        return GroupPlan(self._best, self._bound)

    def _close_gap(self, settings: MilpSettings) -> None:
        menus = {lot: self._menu(lot, {}, math.inf) for lot in self._searches}
        if not all(menus.values()):
            return
        choice = {lot: menu[0] for lot, menu in menus.items()}
        alone = {lot: option.cost for lot, option in choice.items()}
        self._bound = floor = _cost(choice)
        contested: dict[int, int] = {}
        covers: list[tuple[int, list[int]]] = []
        while True:
            overloads = self._overloads(choice)
            if _cost(self._best) > _cost(choice):
                self._keep(self._complete(choice))
            if not overloads or self._within_gap(settings.gap):
                return
            # Only a solver's tolerance lets a contested leg be overloaded; then those lots are kept apart.
            covers += [(k, lots) for k, lots in overloads.items() if k in contested]
            for k in overloads:
                contested.setdefault(k, len(contested))
            slack = _cost(self._best) * (1 + 1e-9) - floor
            for lot, menu in menus.items():
                # An option that the new legs do not touch still beats whatever it beat before.
                if any(k in overloads for option in menu for k in option.legs):
                    menus[lot] = self._menu(lot, contested, alone[lot] + slack)
            weights = {lot: search.journey.lot.weight for lot, search in self._searches.items()}
            room = {k: float(self._room.left[k, WEIGHT]) for k in contested}
            outcome, chosen = _choose(menus, weights, room, covers, self._exact, settings)
            if outcome.status == "infeasible":
                return
            self._bound = max(self._bound, outcome.bound or 0.0)
            if chosen is None:
                raise ItinerarySearchExpired
            if outcome.status != "optimal":
                self._keep(self._complete(chosen))
                raise ItinerarySearchExpired
            choice = chosen

    def _within_gap(self, gap: float) -> bool:
        cost = _cost(self._best)
        return math.isfinite(cost) and cost - (self._bound or 0.0) <= gap * cost

    def _menu(self, lot: int, contested: Mapping[int, int], ceiling: float) -> list[ItineraryOption]:
        if self._exact.expired():
            raise ItinerarySearchExpired
        return self._searches[lot].options(self._exact, contested, ceiling)

    def _overloads(self, choice: Choice) -> dict[int, list[int]]:
        aboard = defaultdict(list)
        for lot, option in choice.items():
            for k in option.legs:
                aboard[k].append(lot)
        return {
            k: lots for k, lots in aboard.items() if sum(map(self._weight, lots)) > self._room.left[k, WEIGHT]
        }

    def _weight(self, lot: int) -> float:
        return self._searches[lot].journey.lot.weight

    def _complete(self, wishes: Choice, tell_each: bool = False) -> Choice | None:
        """Grant the wishes that fit, and give each other lot its best in the room that is left."""
        room = self._room.less(0) if len(self._searches) > 1 else None
        choice: Choice = {}

        def take(lot: int, option: ItineraryOption) -> None:
            choice[lot] = option
            if room is not None:
                room.left[list(option.legs), WEIGHT] -= self._weight(lot)

        for lot, wish in wishes.items():
            if room is None or all(self._weight(lot) <= room.left[k, WEIGHT] for k in wish.legs):
                take(lot, wish)
        for lot, search in self._searches.items():
            if lot not in choice:
                if (option := self._best_of(search if room is None else replace(search, room=room))) is None:
                    return None
                take(lot, option)
                if tell_each and room is not None:
                    self._on_choice({lot: option.legs})
        return choice

    def _best_of(self, search: ItinerarySearch) -> ItineraryOption | None:
        control = self._control
        if not self._exact.expired():
            with suppress(ItinerarySearchExpired):
                share = control.within(max(_LEAST_SEARCH_SECONDS, self._patience / len(self._searches)))
                return next(iter(search.options(share, {}, math.inf)), None)
        self._cut_short = True
        if not control.expired():
            with suppress(ItinerarySearchExpired):
                return next(iter(search.hurried(control)), None)
        return None

    def _keep(self, choice: Choice | None) -> None:
        if choice is not None and _cost(choice) < _cost(self._best):
            self._best = choice
            self._on_choice({lot: option.legs for lot, option in choice.items()})


def _choose(
    menus: Mapping[int, list[ItineraryOption]],
    weights: Mapping[int, float],
    room: Mapping[int, float],
    covers: Sequence[tuple[int, list[int]]],
    control: Control,
    settings: MilpSettings,
) -> tuple[MilpOutcome, dict[int, ItineraryOption] | None]:
    """Pick one option for each lot from its menu, by a MILP.

    `room` holds the contested legs. A cover is a leg, and lots that may not all be on it.
    """
    import pyomo.environ as pyo

    options = {(lot, n): option for lot, menu in menus.items() for n, option in enumerate(menu)}
    riders = defaultdict(list)
    for key, option in options.items():
        for k in option.legs:
            if k in room:
                riders[k].append(key)
    model = pyo.ConcreteModel(name="group")
    model.takes = takes = pyo.Var(list(options), domain=pyo.Binary)
    model.cost = pyo.Objective(expr=pyo.quicksum(option.cost * takes[key] for key, option in options.items()))
    model.one_itinerary, model.capacity = pyo.ConstraintList(), pyo.ConstraintList()
    for lot, menu in menus.items():
        model.one_itinerary.add(pyo.quicksum(takes[lot, n] for n in range(len(menu))) == 1)
    for k, keys in riders.items():
        if heavy := [key for key in keys if weights[key[0]]]:
            model.capacity.add(pyo.quicksum(weights[key[0]] * takes[key] for key in heavy) <= room[k])
    for k, lots in covers:
        if keys := [key for key in riders[k] if key[0] in lots]:
            model.capacity.add(pyo.quicksum(takes[key] for key in keys) <= len(lots) - 1)
    outcome = solve_model(model, control, settings)
    if not outcome.solved:
        return outcome, None
    return outcome, {key[0]: option for key, option in options.items() if takes[key].value > 0.5}
