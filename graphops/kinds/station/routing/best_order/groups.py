"""Bounds and proofs for `--order best`, by independence detection.

Trains are solved in groups, each as if the others were not there, so the groups' bounds add up to a true
one. Two groups whose plans meet are merged, and solved by the joint model. If none meet, the union is best.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from math import fsum, inf

from graphops.core.control import Control, Progress
from graphops.kinds.station.effort import TOO_WIDE, WIDEST_SPAN, exact_settings, is_small, share_time
from graphops.kinds.station.intervals import EPSILON, lenient
from graphops.kinds.station.routing.candidates import list_candidates
from graphops.kinds.station.routing.plan import Placement, Placements, StationPlan, is_better, sum_of_exits
from graphops.solvers.workers import run_isolated


@dataclass(frozen=True)
class ProofParameters:
    """The limits on what `auto` gives to the joint model; `milp` gives it everything."""

    most_trains: int = 6
    most_choices: int = 1_200
    """Free intervals, over all the routes of one model."""
    choices_in_all: int = 6_000
    most_nodes: int = 3_000
    """Nodes of one branch-and-bound tree."""


PARAMETERS = ProofParameters()


@dataclass(frozen=True)
class TrainGroup:
    """Some trains, and what is known of them with no others placed."""

    trains: tuple[int, ...]
    placements: Placements
    most_routed: int
    bound: float
    """A lower bound on the sum of exit times of a plan that routes `most_routed`."""


class TrainGroups:
    """Every train that may get through, each in one group; at first, in one of its own."""

    def __init__(self, plan: StationPlan, control: Control) -> None:
        self._plan, self._control = plan, control
        self._by_milp = plan.instance.solve.method == "milp"
        self._choices_left = inf if self._by_milp else PARAMETERS.choices_in_all
        self.alone: dict[int, Placement] = {}
        self.soonest: dict[int, float] = {}
        """No plan lets the train exit earlier."""
        self._groups: dict[int, TrainGroup] = {}
        self.caveat: str | None = None
        """Why a joint model gave no proof."""
        for train, turn in share_time(range(len(plan.instance.trains)), control):
            self._run_alone(train, turn)

    @property
    def most_routed(self) -> int:
        """No plan routes more trains than this."""
        return sum(group.most_routed for group in self._groups.values())

    def bound(self, routed: int) -> float:
        """Return a lower bound on the sum of exit times of every plan that routes so many trains."""
        if routed == self.most_routed:
            return fsum(group.bound for group in self._groups.values())
        return self._least_sum(list(self.soonest), routed)

    def merge_until_independent(self, good_enough: Callable[[], bool]) -> None:
        """Merge groups that meet until the plan is `good_enough`, and adopt any better plan that turns up."""
        plan, trains = self._plan, self._plan.instance.trains
        scratch = plan.occupancy.only(())
        standing: dict[int, TrainGroup] = {}
        waiting = sorted(self._groups.values(), key=lambda group: -trains[group.trains[0]].arrival)
        while waiting and not (good_enough() or self._control.expired()):
            group = waiting.pop()
            met = [
                standing[train]
                for each in group.placements.values()
                for train in plan.in_the_way(each, scratch)
            ]
            if not met:
                for train, placement in group.placements.items():
                    scratch.add(placement.holds)
                    standing[train] = group
                continue
            other = min(met, key=lambda each: len(each.trains))
            if self._by_milp or len(group.trains) + len(other.trains) <= PARAMETERS.most_trains:
                for train, placement in other.placements.items():
                    scratch.remove(placement.holds)
                    del standing[train]
                waiting.append(self._merge(other, group))
        if not waiting:
            union = {train: group.placements[train] for train, group in standing.items()}
            self._adopt([train for group in standing.values() for train in group.trains], union)

    def _run_alone(self, train: int, control: Control) -> None:
        limits = self._plan.instance.trains[train]
        soonest = max(limits.arrival, limits.earliest_exit)
        if not control.expired():
            search = self._plan.search(train, alone=True)
            found = self._plan.find(train, search, control)
            if found.passage:
                self.alone[train] = Placement.of(search, found.passage)
            elif found.proven:
                return
            soonest = max(soonest, found.bound or limits.arrival + search.moves.least_time)
        self.soonest[train] = soonest
        placements = {train: self.alone[train]} if train in self.alone else {}
        self._groups[train] = TrainGroup((train,), placements, 1, soonest)

    def _least_sum(self, trains: Sequence[int], routed: int) -> float:
        return fsum(sorted(self.soonest[train] for train in trains)[:routed])

    def _merge(self, one: TrainGroup, other: TrainGroup) -> TrainGroup:
        trains, placed = one.trains + other.trains, self._plan.placed
        self._control.on_progress(Progress(f"solving {len(trains)} trains together"))
        known: Placements = {train: placed[train] for train in trains if train in placed}
        for part in (one, other):
            known = part.placements if is_better(part.placements, known) else known
        group = TrainGroup(trains, known, one.most_routed + other.most_routed, one.bound + other.bound)
        if len(group.placements) < group.most_routed:
            group = self._route_most(group)
        may_exit_sooner = sum_of_exits(group.placements) > group.bound + EPSILON
        if may_exit_sooner or len(group.placements) < group.most_routed:
            group = self._exit_earliest(group)
        del self._groups[other.trains[0]]
        self._groups[trains[0]] = group
        self._adopt(trains, group.placements)
        return group

    def _route_most(self, group: TrainGroup) -> TrainGroup:
        found, most = self._solve_jointly(group, dict.fromkeys(group.trains, inf), for_count=True)
        group = replace(group, placements=found or group.placements)
        if most is None or most >= group.most_routed:
            return group
        return replace(group, most_routed=int(most), bound=self._least_sum(group.trains, int(most)))

    def _exit_earliest(self, group: TrainGroup) -> TrainGroup:
        routed, total = len(group.placements), sum_of_exits(group.placements)
        # In a plan that is no worse, each train leaves the others their earliest exits.
        latest_exits = {
            train: lenient(total)
            - self._least_sum([other for other in group.trains if other != train], routed - 1)
            for train in group.trains
        }
        found, bound = self._solve_jointly(group, latest_exits, for_count=False)
        if is_better(found, group.placements):
            group = replace(group, placements=found)
        if bound is None or routed < group.most_routed:
            return group
        return replace(group, bound=max(group.bound, bound))

    def _solve_jointly(
        self, group: TrainGroup, latest_exits: Mapping[int, float], for_count: bool
    ) -> tuple[Placements, float | None]:
        """A plan from the joint model, and its bound if that holds for all routes."""
        options, buffer = self._plan.instance.solve, self._plan.instance.buffer
        if self._choices_left <= 0:
            return {}, None
        searches = [self._plan.search(t, latest_exits[t] + EPSILON, alone=True) for t in group.trains]
        listed = []
        for search in searches:
            listed.append(list_candidates(search, options.max_routes, self._control))
            if not listed[-1].complete:
                self.caveat = f"some trains have more routes than max_routes, {options.max_routes}"
                if not self._by_milp:
                    return {}, None
        choices = sum(route.interval_count for each in listed for route in each.routes if route.is_open)
        if not self._by_milp and choices > PARAMETERS.most_choices:
            return {}, None
        self._choices_left -= choices

        from graphops.kinds.station.routing.milp import joint

        routes = joint.within_reach([each.routes for each in listed], buffer)
        solving = self._control.within(self._control.remaining() / 2)
        outcome = run_isolated(
            joint.most_trains if for_count else joint.earliest_exits,
            routes,
            buffer,
            len(group.placements),
            exact_settings(options, None if self._by_milp else PARAMETERS.most_nodes),
            control=solving,
            in_process=not self._by_milp or is_small(choices * len(routes)),
        )
        self._plan.cut_short |= solving.expired()
        if outcome is None:
            return {}, None
        found = {group.trains[k]: Placement.of(searches[k], way) for k, way in outcome.passages.items()}
        times = [time for route in chain(*routes) for time in (route.train.arrival, route.latest_exit)]
        if times and max(times) - min(times) > WIDEST_SPAN:
            self.caveat = TOO_WIDE
            return found, None
        return found, outcome.bound if all(each.complete for each in listed) else None

    def _adopt(self, trains: Sequence[int], placements: Placements) -> None:
        """Put a group's plan into the whole, and place again those in its way. Undo that unless it gains."""
        plan = self._plan
        if not is_better(placements, {train: plan.placed[train] for train in trains if train in plan.placed}):
            return
        before = dict(plan.placed)
        plan.take_out(trains)
        displaced = sorted({train for each in placements.values() for train in plan.in_the_way(each)})
        plan.take_out(displaced)
        for train, placement in placements.items():
            plan.put(train, placement)
        plan.place_in_turn(displaced, self._control)
        if not is_better(plan.placed, before):
            plan.restore(before)
