"""Steps 2 to 11 of the rolling algorithm: groups in turn, each over growing sub-horizons."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from graphops.core.certificate import certify
from graphops.core.control import Control, Progress
from graphops.kinds.network.answer import ScheduleAnswer
from graphops.kinds.network.model import WEIGHT, NetworkModel, Plan
from graphops.kinds.network.thesis.journey import LegLists, Legs, LotJourney, left_behind
from graphops.kinds.network.thesis.rolling.cost_to_go import Offer, RollingCostToGo
from graphops.kinds.network.thesis.rolling.group import RollingGroup
from graphops.kinds.network.thesis.rolling.search import ItinerarySearch
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.network import NetworkOptions
from graphops.solvers.milp import MilpSettings
from graphops.solvers.workers import stream_isolated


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


def solve_rolling(
    network: NetworkModel, control: Control, closed: frozenset[int] = frozenset()
) -> ScheduleAnswer:
    """Plan group by group, in a worker. `closed` holds the rows of legs that cannot be ridden."""
    lists = LegLists(network)
    steps = stream_isolated(roll, lists, network.instance.solve, closed, control=control)
    return gather(lists, steps, control)


def gather(lists: LegLists, steps: Iterable[RollingStep], control: Control) -> ScheduleAnswer:
    """Follow the steps, so that there is a whole plan wherever they stop."""
    unplaced, last = [left_behind(lists, lot) for lot in lists.lots], RollingStep()
    placed, lots = list(unplaced), len(unplaced)
    for last in steps:
        for row, legs in last.placed.items():
            placed[row] = unplaced[row] if legs is None else legs
        control.on_progress(Progress("placing groups", done=last.done, total=lots))
    plan = Plan.of(map(lists.as_rows, placed))
    value, _ = lists.network.assess_plan(plan)
    proof = certify(value.cost, 0.0 if value == (0, 0) else last.bound)
    control.on_progress(Progress("placing groups", value.cost, proof.bound, last.done, lots))
    warnings = []
    if last.done < lots:
        unfinished = f"{lots - last.done:,} of {lots:,} cargo"
        warnings.append(
            f"the search ended before {unfinished} were settled; any not placed wait, or are refused"
        )
    elif last.cut_short:
        warnings.append("the time limit left some groups with a plan that is not proven their best")
    return ScheduleAnswer(proof.status, plan, proof.bound, warnings=tuple(warnings))


def groups(lists: LegLists, options: NetworkOptions) -> Iterator[list[int]]:
    """Step 2: the rows of the lots that are planned together, in the order of their turns."""
    lots, size = lists.lots, options.group_size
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
    lists: LegLists,
    options: NetworkOptions,
    closed: frozenset[int],
) -> RollingStep:
    """The job for a worker. It sends each change to the plan."""
    return _Rolling(send, lists, options, closed, control).run()


class _Rolling:
    def __init__(
        self,
        send: Callable[[RollingStep], None],
        lists: LegLists,
        options: NetworkOptions,
        closed: frozenset[int],
        control: Control,
    ) -> None:
        self.send, self.lists, self.options, self.control = send, lists, options, control
        self.settings = MilpSettings(options.solver, options.gap, options.seed)
        self.cost_to_go = RollingCostToGo(lists)
        self.room = lists.network.departures.room_without(closed).less(0)
        self.every_node = np.ones(lists.node_count, dtype=bool)
        self.travel_from = cache(lists.travel.from_)
        self.seconds = control.remaining()
        self.done, self.cut_short = 0, False
        self.bound: float | None = None

    def run(self) -> RollingStep:
        all_groups = list(groups(self.lists, self.options))
        whole = len(all_groups) == 1 and self.options.periods == 1 and self.options.acceleration == 0
        for group in all_groups:
            if self._place(group):
                self.done += len(group)
                continue
            whole = False
            if self.control.expired():
                break
            # The thesis refuses the whole group here.
            self.send(RollingStep(dict.fromkeys(group), self.done))
            for lot in group:
                if len(group) > 1 and not self._place([lot]) and self.control.expired():
                    return RollingStep(done=self.done, cut_short=True)
                self.done += 1
        return RollingStep(done=self.done, bound=self.bound if whole else None, cut_short=self.cut_short)

    def _place(self, group: list[int]) -> bool:
        """Steps 6 to 11. The group keeps its room only if it is placed in every period."""
        lists, lots, periods = self.lists, self.lists.lots, self.options.periods
        held: dict[int, Legs] = dict.fromkeys(group, ())
        any_offered = False

        def tell(added: dict[int, Legs]) -> None:
            self.send(RollingStep({lot: held[lot] + legs for lot, legs in added.items()}, self.done))

        for period in range(1, periods + 1):
            final = period == periods
            opens = lists.horizon * (period - 1) / periods
            closes = lists.horizon if final else lists.horizon * period / periods
            offer = self._offer(held, opens, closes)
            any_offered = any_offered or final or self._holds_a_leg(offer)
            ready = [lot for lot in group if lots[lot].ready < closes]  # (1.28)
            if not (any_offered and ready):
                continue
            journeys = {lot: LotJourney(lists, lots[lot], closes) for lot in ready}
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
                    self.room.left[list(legs), WEIGHT] += lots[lot].weight
                return False
            for lot, option in plan.choice.items():
                held[lot] += option.legs  # (1.41)
                self.room.left[list(option.legs), WEIGHT] -= lots[lot].weight
        return True

    def _patience(self, size: int) -> float:
        """Seconds for proving a group's plan best. Most groups need far less, which leaves some to spare."""
        count, remaining = len(self.lists.lots), self.control.remaining()
        share = min(0.9, 2 * size / (count - self.done))
        ahead = remaining > self.seconds * (0.7 - 0.5 * self.done / count)
        return remaining * (max(share, 0.05) if ahead else share)

    def _offer(self, held: dict[int, Legs], opens: float, closes: float) -> Offer:
        """Steps 4, 7 and 8."""
        lists, acceleration = self.lists, self.options.acceleration
        first, last = bisect_left(lists.depart, opens), bisect_left(lists.depart, closes)
        if not acceleration:
            return Offer(first, last, self.every_node)
        lots = lists.lots
        places = {lists.head[legs[-1]] if legs else lots[lot].origin for lot, legs in held.items()}
        nearest = np.minimum.reduce([self.travel_from(node) for node in places])
        first = max(first, lists.first_from(min(lots[lot].ready for lot in held)))
        return Offer(first, last, nearest <= (closes - opens) / acceleration + TIME_TOLERANCE)

    def _holds_a_leg(self, offer: Offer) -> bool:
        """Step 10."""
        return any(offer.nodes[self.lists.tail[k]] for k in range(offer.first, offer.last))
