"""The rules that concern one lot.

Each is a condition on the columns of all rides at once, followed by the message for those that break it.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Indices
from graphops.kinds.network.check.costs import Costs
from graphops.kinds.network.check.plan import violation
from graphops.kinds.network.check.timetable import NO_LEG, exceeds, where
from graphops.schema.result import Violation

WAIVABLE = {
    "max_wait",
    "max_transit",
    "deadline",
    "max_dwell",
    "stand_until_horizon",
    "max_legs",
    "route",
    "route_tracks",
}
"""The rules that a re-plan may break to keep a promise."""


class _Breach(NamedTuple):
    ride: int
    step: int
    """The step at which it happens; -1 for the end of a ride."""
    rule: str
    what: str
    leg: str | None


def broken_rules(costs: Costs, ridden: Indices | int = 0) -> dict[int, list[Violation]]:
    """The violations of each ride that has any. Its first `ridden` legs lie in the past, and break none."""
    rules = _Rules(costs, np.broadcast_to(ridden, costs.rides.lots.shape))
    path = chain(rules.no_revisit(), rules.destination(), rules.route(), rules.max_legs())
    steps = chain(rules.open_legs(), rules.handling(), rules.setting_out(), rules.changes())
    broken: dict[int, list[Violation]] = {}
    in_order = chain(path, sorted(steps, key=lambda each: each.step), rules.ending(), rules.arrival())
    for ride, _, rule, what, leg in in_order:
        cargo = costs.rides.timetable.lot_id[costs.rides.lots[ride]]
        who = f'cargo "{cargo}", leg "{leg}"' if leg else f'cargo "{cargo}"'
        broken.setdefault(ride, []).append(violation(rule, f"{who}: {what}", cargo, leg))
    return broken


class _Rules:
    def __init__(self, costs: Costs, ridden: Indices) -> None:
        self.costs, self.ridden = costs, ridden
        self.rides = rides = costs.rides
        self.timetable = timetable = rides.timetable
        self.clock, self.span = timetable.instance.clock, timetable.instance.span
        may_get_off = timetable.may_get_off()
        self.may_change = may_get_off[rides.stop] | timetable.was_left(rides.lot, rides.stop)
        self.may_end = may_get_off[rides.last_stop] | timetable.was_left(rides.lots, rides.last_stop)
        # For each step.
        self.new = rides.hop >= ridden[rides.ride]
        self.boards = self.new & rides.boards
        self.depart = timetable.depart[rides.row]
        self.stands_at, self.leaves = timetable.node[rides.stop], timetable.from_[rides.row]

    def no_revisit(self) -> Iterator[_Breach]:
        """No node is left twice, and none is entered twice."""
        rides, names = self.rides, self.timetable.nodes
        for verb, node in (("leaves", self.leaves), ("enters", self.timetable.node[rides.row])):
            steps = np.flatnonzero(self.new)
            _, first_visits = np.unique((rides.ride * len(names) + node)[steps], return_index=True)
            for step in np.delete(steps, first_visits).tolist():
                yield self._at(step, "no_revisit", f'{verb} "{names[node[step]]}" a second time')

    def destination(self) -> Iterator[_Breach]:
        """A ride ends on reaching the destination."""
        there = self.stands_at == self.timetable.destination[self.rides.lot]
        for step in self.rides.first(self.new & there):
            yield self._at(step, "destination", f'rides on from its destination "{self._place(step)}"')

    def route(self) -> Iterator[_Breach]:
        """A lot follows its route, on its tracks, as far as it gets."""
        rides, instance = self.rides, self.timetable.instance
        routed = np.array([bool(cargo.route) for cargo in instance.cargo], dtype=bool)
        strayed = set()
        for step in where(self.new & routed[rides.lot]):
            cargo, leg, hop = instance.cargo[rides.lot[step]], instance.legs[rides.row[step]], rides.hop[step]
            if cargo.id in strayed:
                continue
            if (leg.from_, leg.to) != (wanted := cargo.route[hop : hop + 2]):
                strayed.add(cargo.id)
                instead = 'has "{}" to "{}"'.format(*wanted) if len(wanted) == 2 else "has ended"
                if self._place(step) != cargo.destination:
                    runs = f'runs from "{leg.from_}" to "{leg.to}"'
                    yield self._at(step, "route", f"{runs}, where its route {instead}")
            elif cargo.route_tracks and leg.track != (track := cargo.route_tracks[hop]):
                what = f'uses track "{leg.track}", where its route has track "{track}"'
                yield self._at(step, "route_tracks", what)

    def max_legs(self) -> Iterator[_Breach]:
        """A ride has no more legs than its limit."""
        rides = self.rides
        most = self.timetable.max_legs[rides.lot]
        for step in rides.first(self.new & (rides.hop >= most)):
            what = f"rides {rides.length[rides.ride[step]]} legs; max_legs is {most[step]:.0f}"
            yield self._at(step, "max_legs", what)

    def open_legs(self) -> Iterator[_Breach]:
        """Each leg runs, within the horizon, and has yet to leave."""
        timetable, rows = self.timetable, self.rides.row
        within = timetable.within_horizon()
        for step in where(self.new & ~timetable.is_open()[rows]):
            departs = f"departs at {self.clock(self.depart[step])}"
            if timetable.cancelled[rows[step]]:
                yield self._at(step, "cancelled", "is cancelled")
            elif not within[rows[step]]:
                yield self._at(step, "horizon", f"{departs}, outside the horizon")
            else:
                now = self.clock(timetable.now)
                yield self._at(step, "past", f"{departs}, before now ({now}), and the lot was not on it")

    def handling(self) -> Iterator[_Breach]:
        """A lot boards only where it can be loaded, and changes only where it can be unloaded."""
        rides, timetable = self.rides, self.timetable
        for step in where(self.boards & ~timetable.may_load[rides.row]):
            yield self._at(step, "load", f'takes nothing on at "{timetable.nodes[self.leaves[step]]}"')
        for step in where(self.boards & ~self.may_change):
            what = f'changes at "{self._place(step)}", where it cannot be unloaded'
            yield self._at(step, "unload", what, leg=timetable.leg_id[rides.stop[step]])

    def setting_out(self) -> Iterator[_Breach]:
        """The first leg leaves the origin, once the lot is ready and within its `max_wait`."""
        timetable, first = self.timetable, self.boards & (self.rides.hop == 0)
        ready, max_wait = timetable.ready[self.rides.lot], timetable.max_wait[self.rides.lot]
        for step in where(first & (self.leaves != self.stands_at)):
            what = f'leaves "{timetable.nodes[self.leaves[step]]}", not its origin "{self._place(step)}"'
            yield self._at(step, "origin", what)
        for step in where(first & exceeds(ready, self.depart)):
            times = f"{self.clock(self.depart[step])}, before it is ready at {self.clock(ready[step])}"
            yield self._at(step, "ready", f"departs at {times}")
        wait = self.depart - ready
        for step in where(first & exceeds(wait, max_wait)):
            what = f"waits at its origin for {self.span(wait[step])}; max_wait is {self.span(max_wait[step])}"
            yield self._at(step, "max_wait", what)

    def changes(self) -> Iterator[_Breach]:
        """Each further leg leaves from where the last arrived, after a stop within the dwell limits."""
        rides, timetable = self.rides, self.timetable
        since, further = timetable.arrive[rides.stop], self.boards & (rides.hop > 0)
        dwell = self.depart - since
        elsewhere = further & (self.leaves != self.stands_at)
        missed = elsewhere | (further & exceeds(0.0, dwell))
        for step in where(missed):
            last = f'leg "{timetable.leg_id[rides.stop[step]]}"'
            if elsewhere[step]:
                what = f'leaves "{timetable.nodes[self.leaves[step]]}", but {last} brought it to'
                yield self._at(step, "connection", f'{what} "{self._place(step)}"')
            else:
                what = f"departs at {self.clock(self.depart[step])}, before {last} arrives at"
                yield self._at(step, "connection", f"{what} {self.clock(since[step])}")
        steps = np.flatnonzero(self.boards & ~missed & timetable.on_the_way[rides.stop])
        shortest = timetable.min_dwell(rides.lot[steps], rides.stop[steps])
        longest = timetable.max_dwell(rides.lot[steps], rides.stop[steps])
        too_short = exceeds(shortest, dwell[steps])
        for n in where(too_short | exceeds(dwell[steps], longest)):
            rule, limit = ("min_dwell", shortest[n]) if too_short[n] else ("max_dwell", longest[n])
            stops = f'stops at "{self._place(steps[n])}" for {self.span(dwell[steps[n]])}'
            yield self._at(steps[n], rule, f"{stops}; {rule} is {self.span(limit)}")

    def ending(self) -> Iterator[_Breach]:
        """A lot is unloaded at its destination, or may stay where it is until the horizon and go on later."""
        rides, timetable, horizon = self.rides, self.timetable, self.timetable.instance.horizon
        stop, destination = rides.last_stop, timetable.destination[rides.lots]
        place, short = timetable.nodes[timetable.node[stop]], timetable.node[stop] != destination
        for ride in where(~short & (rides.length > self.ridden) & ~self.may_end):
            yield self._at_end(ride, "unload", f'cannot be unloaded at its destination "{place[ride]}"')
        for ride in where(short & ~self.may_end):
            after = timetable.goes_on[stop[ride]]
            aboard_until = timetable.arrive[stop[ride]] if after == NO_LEG else timetable.depart[after]
            if exceeds(horizon, aboard_until):
                yield self._at_end(ride, "unload", f'ends at "{place[ride]}", where it cannot be unloaded')
        wait, max_wait = horizon - timetable.ready[rides.lots], timetable.max_wait[rides.lots]
        for ride in where((rides.length == 0) & exceeds(wait, max_wait)):
            what = f"waits until the horizon, for {self.span(wait[ride])}"
            yield self._at_end(ride, "max_wait", f"{what}; max_wait is {self.span(max_wait[ride])}")
        dwell, longest = horizon - timetable.arrive[stop], timetable.max_dwell(rides.lots, stop)
        for ride in where(short & exceeds(dwell, longest)):
            what = f'ends at "{place[ride]}" {self.span(dwell[ride])} before the horizon'
            yield self._at_end(
                ride, "stand_until_horizon", f"{what}; max_dwell is {self.span(longest[ride])}"
            )
        for ride in where(np.isinf(self.costs.arrival)):
            what = f'{"ends" if rides.length[ride] else "waits"} at "{place[ride]}", from where no path leads'
            yield self._at_end(ride, "no_path", f'{what} to "{timetable.nodes[destination[ride]]}"')

    def arrival(self) -> Iterator[_Breach]:
        """The arrival, real or expected, meets `max_transit` and the deadline."""
        costs, timetable, lots = self.costs, self.timetable, self.rides.lots
        arrival, arrives = costs.arrival, np.isfinite(costs.arrival)
        max_transit, deadline = timetable.max_transit[lots], timetable.deadline[lots]
        for ride in where(arrives & exceeds(costs.transit, max_transit)):
            verb = "takes" if costs.delivered[ride] else "is expected to take"
            if not timetable.on_the_way[self.rides.last_stop[ride]]:
                verb = "waits, and is then expected to take"
            what = f"{verb} {self.span(costs.transit[ride])}; max_transit is {self.span(max_transit[ride])}"
            yield self._at_end(ride, "max_transit", what)
        for ride in where(arrives & exceeds(arrival, deadline)):
            when = f"{'arrives' if costs.delivered[ride] else 'is expected'} at {self.clock(arrival[ride])}"
            late = f"{self.span(arrival[ride] - deadline[ride])} after its deadline"
            yield self._at_end(ride, "deadline", f"{when}, {late} of {self.clock(deadline[ride])}")

    def _place(self, step: int) -> str:
        """The node at which the lot stands before a step."""
        return str(self.timetable.nodes[self.stands_at[step]])

    def _at(self, step: int, rule: str, what: str, leg: str | None = None) -> _Breach:
        leg = leg or self.timetable.leg_id[self.rides.row[step]]
        return _Breach(int(self.rides.ride[step]), step, rule, what, leg)

    def _at_end(self, ride: int, rule: str, what: str) -> _Breach:
        return _Breach(ride, -1, rule, what, self.timetable.leg_id[self.rides.last_stop[ride]])
