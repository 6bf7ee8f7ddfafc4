"""The rules that concern one lot."""

import math

from graphops.kinds.network.check.costs import Recount
from graphops.kinds.network.check.plan import violation
from graphops.kinds.network.check.timetable import Railway, passes
from graphops.schema.network.schedule import Cargo, Leg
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


def broken_rules(
    railway: Railway, cargo: Cargo, rows: list[int], found: Recount, ridden: int = 0
) -> list[Violation]:
    """Every rule that an itinerary breaks. Its first `ridden` legs lie in the past, and break none."""
    walk = _Walk(railway, cargo, rows, ridden)
    walk.path()
    walk.route()
    walk.links()
    walk.ending(found)
    walk.arrival(found)
    return walk.violations


class _Walk:
    def __init__(self, railway: Railway, cargo: Cargo, rows: list[int], ridden: int) -> None:
        self.railway, self.cargo, self.rows, self.ridden = railway, cargo, rows, ridden
        self.instance, self.clock, self.span = railway.instance, railway.instance.clock, railway.instance.span
        self.legs = [railway.legs[row] for row in rows]
        self.new = self.legs[ridden:]
        self.last = self.legs[-1] if rows else None
        self.violations: list[Violation] = []

    def links(self) -> None:
        railway, cargo, rows = self.railway, self.cargo, self.rows
        most = self.instance.max_legs if cargo.max_legs is None else cargo.max_legs
        if most is not None and self.new and len(rows) > most:
            beyond = self.legs[max(most, self.ridden)]
            self._broken("max_legs", beyond, f"rides {len(rows)} legs; max_legs is {most}")
        last = rows[self.ridden - 1] if self.ridden else None
        for row, leg in zip(rows[self.ridden :], self.new, strict=True):
            if not railway.is_open(row):
                self._not_open(row, leg)
            if railway.goes_on(cargo, last) != row:
                self._boarding(last, leg)
            last = row

    def path(self) -> None:
        left, entered = [leg.from_ for leg in self.new], [leg.to for leg in self.new]
        for verb, nodes in (("leaves", left), ("enters", entered)):
            if len(set(nodes)) < len(nodes):
                seen = set()
                for node, leg in zip(nodes, self.new, strict=True):
                    if node in seen:
                        self._broken("no_revisit", leg, f'{verb} "{node}" a second time')
                    seen.add(node)
        destination, first = self.cargo.destination, max(self.ridden - 1, 0)
        reached = [leg.to for leg in self.legs[first:-1]]
        if destination in reached:
            beyond = self.legs[first + reached.index(destination) + 1]
            self._broken("destination", beyond, f'rides on from its destination "{destination}"')

    def route(self) -> None:
        route, tracks = self.cargo.route, self.cargo.route_tracks
        if not route:
            return
        for hop, leg in enumerate(self.new, self.ridden):
            if (leg.from_, leg.to) != (wanted := route[hop : hop + 2]):
                instead = 'has "{}" to "{}"'.format(*wanted) if len(wanted) == 2 else "has ended"
                if hop == 0 or self.legs[hop - 1].to != self.cargo.destination:
                    self._broken(
                        "route", leg, f'runs from "{leg.from_}" to "{leg.to}", where its route {instead}'
                    )
                return
            if tracks and leg.track != tracks[hop]:
                message = f'uses track "{leg.track}", where its route has track "{tracks[hop]}"'
                self._broken("route_tracks", leg, message)

    def ending(self, found: Recount) -> None:
        railway, cargo, leg, horizon = self.railway, self.cargo, self.last, self.instance.horizon
        last = self.rows[-1] if self.rows else None
        node, since, _, longest = railway.stop(cargo, last)
        if node == cargo.destination:
            if self.new and not railway.may_get_off(cargo, last):
                self._broken("unload", leg, f'cannot be unloaded at its destination "{node}"')
            return
        if not railway.may_get_off(cargo, last):
            after = railway.goes_on(cargo, last)
            if passes(horizon, since if after is None else railway.legs[after].depart):
                self._broken("unload", leg, f'ends at "{node}", where it cannot be unloaded')
        if leg is None and passes(wait := horizon - cargo.ready, cargo.max_wait):
            self._too_long("max_wait", None, "waits until the horizon, for", wait, cargo.max_wait)
        if passes(stop := horizon - since, longest):
            message = (
                f'ends at "{node}" {self.span(stop)} before the horizon; max_dwell is {self.span(longest)}'
            )
            self._broken("stand_until_horizon", leg, message)
        if math.isinf(found.arrival):
            where = f'{"ends" if leg else "waits"} at "{node}"'
            self._broken("no_path", leg, f'{where}, from where no path leads to "{cargo.destination}"')

    def arrival(self, found: Recount) -> None:
        cargo, arrival, real = self.cargo, found.arrival, not found.parts["undelivered"]
        if math.isinf(arrival):
            return
        verb = "takes" if real else "is expected to take"
        if cargo.under_way:
            transit = arrival - cargo.ready
        elif self.legs:
            transit = arrival - self.legs[0].depart
        else:
            verb, transit = "waits, and is then expected to take", found.estimate.travel - found.estimate.wait
        if passes(transit, cargo.max_transit):
            self._too_long("max_transit", self.last, verb, transit, cargo.max_transit)
        if cargo.deadline is not None and passes(arrival, cargo.deadline):
            when = f"{'arrives' if real else 'is expected'} at {self.clock(arrival)}"
            late = f"{self.span(arrival - cargo.deadline)} after its deadline of {self.clock(cargo.deadline)}"
            self._broken("deadline", self.last, f"{when}, {late}")

    def _not_open(self, row: int, leg: Leg) -> None:
        departs = f"departs at {self.clock(leg.depart)}"
        if row in self.railway.cancelled:
            self._broken("cancelled", leg, "is cancelled")
        elif not 0 <= leg.depart < self.instance.horizon:
            self._broken("horizon", leg, f"{departs}, outside the horizon")
        else:
            now = self.clock(self.railway.now or 0.0)
            self._broken("past", leg, f"{departs}, before now ({now}), and the lot was not on it")

    def _boarding(self, last: int | None, leg: Leg) -> None:
        cargo, (node, since, shortest, longest) = self.cargo, self.railway.stop(self.cargo, last)
        before, stop = None if last is None else self.railway.legs[last], leg.depart - since
        if not leg.load:
            self._broken("load", leg, f'takes nothing on at "{leg.from_}"')
        if not self.railway.may_get_off(cargo, last):
            self._broken("unload", before or leg, f'changes at "{node}", where it cannot be unloaded')
        if before is None:
            self._setting_out(leg)
            if not cargo.under_way:
                return
        elif leg.from_ != node:
            self._broken(
                "connection", leg, f'leaves "{leg.from_}", but leg "{before.id}" brought it to "{node}"'
            )
            return
        elif passes(0.0, stop):
            arrival = f'leg "{before.id}" arrives at {self.clock(since)}'
            self._broken("connection", leg, f"departs at {self.clock(leg.depart)}, before {arrival}")
            return
        if passes(shortest, stop):
            message = f'stops at "{node}" for {self.span(stop)}; min_dwell is {self.span(shortest)}'
            self._broken("min_dwell", leg, message)
        elif passes(stop, longest):
            self._too_long("max_dwell", leg, f'stops at "{node}" for', stop, longest)

    def _setting_out(self, first: Leg) -> None:
        cargo = self.cargo
        if first.from_ != cargo.origin:
            self._broken("origin", first, f'leaves "{first.from_}", not its origin "{cargo.origin}"')
        if passes(cargo.ready, first.depart):
            times = f"{self.clock(first.depart)}, before it is ready at {self.clock(cargo.ready)}"
            self._broken("ready", first, f"departs at {times}")
        if passes(wait := first.depart - cargo.ready, cargo.max_wait):
            self._too_long("max_wait", first, "waits at its origin for", wait, cargo.max_wait)

    def _too_long(self, rule: str, leg: Leg | None, verb: str, time: float, limit: float | None) -> None:
        self._broken(rule, leg, f"{verb} {self.span(time)}; {rule} is {self.span(limit or 0.0)}")

    def _broken(self, rule: str, leg: Leg | None, what: str) -> None:
        who = f'cargo "{self.cargo.id}"' + (f', leg "{leg.id}"' if leg else "")
        self.violations.append(violation(rule, f"{who}: {what}", self.cargo.id, leg.id if leg else None))
