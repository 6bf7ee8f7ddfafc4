"""Steps 2 to 11 of the rolling algorithm: groups in turn, each over growing sub-horizons."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from graphops.core.control import Control
from graphops.kinds.network.thesis.journey import LotJourney
from graphops.kinds.network.thesis.rolling.cost_to_go import Offer, RollingCostToGo
from graphops.kinds.network.thesis.rolling.group import RollingGroup
from graphops.kinds.network.thesis.rolling.search import ItinerarySearch
from graphops.kinds.network.thesis.services import Legs, Services
from graphops.schema.network.schedule import TIME_TOLERANCE, NetworkOptions
from graphops.solvers.milp import MilpSettings


@dataclass(frozen=True)
class RollingStep:
    """A change to the plan. After each, the plan obeys every rule."""

    placed: dict[int, Legs | None] = field(default_factory=dict)
    """None takes a lot off its legs."""
    done: int = 0
    """How many lots have had their turn."""
    bound: float | None = None
    """With the last step, if the one sub-problem was the whole problem."""
    cut_short: bool = False
    """With the last step: whether some sub-problem was left before its optimum was proven."""


def groups(services: Services, options: NetworkOptions) -> Iterator[list[int]]:
    """Step 2: the rows of the lots that are planned together, in the order of their turns."""
    lots, size = services.lots, options.group_size
    members = defaultdict(list)
    if options.group_by == "ready":
        for row in sorted(range(len(lots)), key=lambda row: lots[row].ready):
            members[(0.0 if size else lots[row].ready, 0)].append(row)
    else:
        for row, lot in enumerate(lots):
            members[(lot.origin, lot.destination) if options.group_by == "od" else (0, 0)].append(row)
    for rows in members.values():
        step = size or len(rows)
        yield from (rows[first : first + step] for first in range(0, len(rows), step))


def roll(
    send: Callable[[RollingStep], None],
    control: Control,
    services: Services,
    options: NetworkOptions,
    closed: frozenset[int],
) -> RollingStep:
    """The job for a worker. It sends each change to the plan."""
    return _Rolling(send, services, options, closed, control).run()


class _Rolling:
    def __init__(
        self,
        send: Callable[[RollingStep], None],
        services: Services,
        options: NetworkOptions,
        closed: frozenset[int],
        control: Control,
    ) -> None:
        self.send, self.services, self.options, self.control = send, services, options, control
        self.settings = MilpSettings(options.solver, options.gap, options.seed)
        self.cost_to_go = RollingCostToGo(services)
        self.room = np.array(services.capacity, dtype=float)
        self.room[[services.of_row[row] for row in closed if row in services.of_row]] = -1.0
        self.every_node = np.ones(services.node_count, dtype=bool)
        self.seconds = control.remaining()
        self.done, self.cut_short = 0, False
        self.bound: float | None = None

    def run(self) -> RollingStep:
        all_groups = list(groups(self.services, self.options))
        whole = len(all_groups) == 1 and self.options.periods == 1 and self.options.acceleration == 0
        for group in all_groups:
            if self._place(group):
                self.done += len(group)
                continue
            whole = False
            if self.control.expired():
                break
            # The source refuses the whole group here.
            self.send(RollingStep(dict.fromkeys(group), self.done))
            for lot in group:
                if len(group) > 1 and not self._place([lot]) and self.control.expired():
                    return RollingStep(done=self.done, cut_short=True)
                self.done += 1
        return RollingStep(done=self.done, bound=self.bound if whole else None, cut_short=self.cut_short)

    def _place(self, group: list[int]) -> bool:
        """Steps 6 to 11. The group keeps its room only if it is placed in every period."""
        services, lots, periods = self.services, self.services.lots, self.options.periods
        held: dict[int, Legs] = dict.fromkeys(group, ())
        any_offered = False

        def tell(added: dict[int, Legs]) -> None:
            self.send(RollingStep({lot: held[lot] + legs for lot, legs in added.items()}, self.done))

        for period in range(1, periods + 1):
            final = period == periods
            opens = services.horizon * (period - 1) / periods
            closes = services.horizon if final else services.horizon * period / periods
            offer = self._offer(held, opens, closes)
            any_offered = any_offered or final or self._holds_a_leg(offer)
            ready = [lot for lot in group if lots[lot].ready < closes]  # (1.28)
            if not (any_offered and ready):
                continue
            journeys = {lot: LotJourney(services, lots[lot], closes) for lot in ready}
            searches = {
                lot: ItinerarySearch(journeys[lot], held[lot], offer, self.room, self.cost_to_go)
                for lot in ready
            }
            patience = self._patience(len(group)) / (periods - period + 1)
            plan = RollingGroup(searches, self.control, patience, tell if final else lambda _: None).solve(
                self.settings
            )
            self.cut_short |= plan.cut_short
            self.bound = plan.bound
            if plan.choice is None:
                for lot, legs in held.items():
                    self.room[list(legs)] += lots[lot].weight
                return False
            for lot, option in plan.choice.items():
                held[lot] += option.legs  # (1.41)
                self.room[list(option.legs)] -= lots[lot].weight
        return True

    def _patience(self, size: int) -> float:
        """Seconds for proving a group's plan best. Most groups need far less, which leaves some to spare."""
        count, remaining = len(self.services.lots), self.control.remaining()
        share = min(0.9, 2 * size / (count - self.done))
        ahead = remaining > self.seconds * (0.7 - 0.5 * self.done / count)
        return remaining * (max(share, 0.05) if ahead else share)

    def _offer(self, held: dict[int, Legs], opens: float, closes: float) -> Offer:
        """Steps 4, 7 and 8."""
        services, acceleration = self.services, self.options.acceleration
        first, last = bisect_left(services.depart, opens), bisect_left(services.depart, closes)
        if not acceleration:
            return Offer(first, last, self.every_node)
        lots = services.lots
        places = {services.end[legs[-1]] if legs else lots[lot].origin for lot, legs in held.items()}
        nearest = np.minimum.reduce([services.travel.from_(node) for node in places])
        first = max(first, services.first_from(min(lots[lot].ready for lot in held)))
        return Offer(first, last, nearest <= (closes - opens) / acceleration + TIME_TOLERANCE)

    def _holds_a_leg(self, offer: Offer) -> bool:
        """Step 10."""
        return any(offer.nodes[self.services.start[k]] for k in range(offer.first, offer.last))
