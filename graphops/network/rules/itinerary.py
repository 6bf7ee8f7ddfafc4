"""The rules that concern one cargo, and what its itinerary costs."""

import math
from itertools import pairwise
from typing import NamedTuple

from graphops.network.rules.plan import violation
from graphops.network.rules.travel import Expected
from graphops.schema.result import Violation
from graphops.schema.schedule import TIME_TOLERANCE, Cargo, Leg, Network


class Parts(NamedTuple):
    """The unweighted parts of the objective."""

    moving: float = 0.0
    dwell: float = 0.0
    origin_wait: float = 0.0
    cost: float = 0.0
    remaining: float = 0.0
    undelivered: int = 0
    transfers: int = 0


def passes(value: float, limit: float | None) -> bool:
    return limit is not None and value > limit + TIME_TOLERANCE


class Inspector:
    """Walks itineraries, and collects the rules that they break in `violations`."""

    def __init__(self, instance: Network) -> None:
        self.instance = instance
        self.violations: list[Violation] = []
        self._onward = {row: after for trip in instance.trips() for row, after in pairwise(trip)}
        self._limits: dict[str, dict[tuple[str | None, str | None], float]] = {}
        self._at_node: dict[str, dict[str, float]] = {}
        for name in ("min_dwell", "max_dwell"):
            rows = (row for row in instance.dwell if getattr(row, name) is not None)
            self._limits[name] = {(row.cargo, row.leg): getattr(row, name) for row in rows}
            nodes = (node for node in instance.nodes if getattr(node, name) is not None)
            self._at_node[name] = {node.id: getattr(node, name) for node in nodes}

    def inspect(self, cargo: Cargo, rows: list[int], expected: Expected) -> Parts:
        """`expected` is from where the itinerary ends to the destination."""
        if not rows:
            return self._waiting(cargo, expected)
        horizon, table = self.instance.horizon, self.instance.legs
        legs = [table[row] for row in rows]
        self._departure(cargo, legs)
        self._path(cargo, legs)
        if cargo.route:
            self._route(cargo, legs, cargo.route)
        moving = dwell = cost = 0.0
        transfers, before, before_row = 0, None, -1
        for row, leg in zip(rows, legs, strict=True):
            depart, arrive = leg.depart, leg.arrive
            if not 0 <= depart < horizon:
                self._broken("horizon", cargo, leg, f"departs at {self._clock(depart)}, outside the horizon")
            moving += (arrive if arrive < horizon else horizon) - depart
            cost += leg.cost
            if before is not None:
                dwell += depart - before.arrive
                if self._onward.get(before_row) != row:
                    transfers += 1
                    self._change(cargo, before, leg)
            before, before_row = leg, row
        first, last = legs[0], legs[-1]
        arrives = last.to == cargo.destination
        delivered = arrives and last.arrive < horizon - TIME_TOLERANCE
        remaining = 0.0 if delivered else expected.travel + max(0.0, last.arrive - horizon)
        if not arrives:
            dwell += max(0.0, horizon - last.arrive)
            self._standing(cargo, last, expected)
        transit = (last.arrive if delivered else horizon + remaining) - first.depart
        if math.isfinite(transit) and passes(transit, cargo.max_transit):
            verb = "takes" if delivered else "is expected to take"
            self._too_long("max_transit", cargo, last, verb, transit, cargo.max_transit)
        origin_wait = first.depart - cargo.ready
        return Parts(moving, dwell, origin_wait, cargo.weight * cost, remaining, not delivered, transfers)

    def _departure(self, cargo: Cargo, legs: list[Leg]) -> None:
        first, most = legs[0], self.instance.max_legs
        if most is not None and len(legs) > most:
            self._broken("max_legs", cargo, legs[most], f"rides {len(legs)} legs; max_legs is {most}")
        if first.from_ != cargo.origin:
            self._broken("origin", cargo, first, f'leaves "{first.from_}", not its origin "{cargo.origin}"')
        if passes(cargo.ready, first.depart):
            times = f"{self._clock(first.depart)}, before it is ready at {self._clock(cargo.ready)}"
            self._broken("ready", cargo, first, f"departs at {times}")
        if passes(wait := first.depart - cargo.ready, cargo.max_wait):
            self._too_long("max_wait", cargo, first, "waits at its origin for", wait, cargo.max_wait)

    def _path(self, cargo: Cargo, legs: list[Leg]) -> None:
        left, entered = [leg.from_ for leg in legs], [leg.to for leg in legs]
        for verb, nodes in (("leaves", left), ("enters", entered)):
            if len(set(nodes)) < len(nodes):
                seen = set()
                for node, leg in zip(nodes, legs, strict=True):
                    if node in seen:
                        self._broken("no_revisit", cargo, leg, f'{verb} "{node}" a second time')
                    seen.add(node)
        if cargo.destination in entered[:-1]:
            beyond = legs[entered.index(cargo.destination) + 1]
            self._broken("destination", cargo, beyond, f'rides on from its destination "{cargo.destination}"')

    def _route(self, cargo: Cargo, legs: list[Leg], route: tuple[str, ...]) -> None:
        for hop, (leg, (start, end)) in enumerate(zip(legs, pairwise(route), strict=False)):
            if (leg.from_, leg.to) != (start, end):
                message = f'runs from "{leg.from_}" to "{leg.to}", where its route has "{start}" to "{end}"'
                self._broken("route", cargo, leg, message)
                return
            if cargo.route_tracks and leg.track != cargo.route_tracks[hop]:
                message = f'uses track "{leg.track}", where its route has track "{cargo.route_tracks[hop]}"'
                self._broken("route_tracks", cargo, leg, message)

    def _change(self, cargo: Cargo, before: Leg, leg: Leg) -> None:
        if leg.from_ != before.to:
            message = f'leaves "{leg.from_}", but leg "{before.id}" brought it to "{before.to}"'
            self._broken("connection", cargo, leg, message)
            return
        stop = leg.depart - before.arrive
        shortest = self._limit("min_dwell", cargo, before) or 0.0
        longest = self._limit("max_dwell", cargo, before)
        if stop < -TIME_TOLERANCE:
            arrival = f'leg "{before.id}" arrives at {self._clock(before.arrive)}'
            self._broken("connection", cargo, leg, f"departs at {self._clock(leg.depart)}, before {arrival}")
        elif stop < shortest - TIME_TOLERANCE:
            span = self.instance.span
            message = f'stops at "{before.to}" for {span(stop)}; min_dwell is {span(shortest)}'
            self._broken("min_dwell", cargo, leg, message)
        elif passes(stop, longest):
            self._too_long("max_dwell", cargo, leg, f'stops at "{before.to}" for', stop, longest)

    def _standing(self, cargo: Cargo, last: Leg, expected: Expected) -> None:
        stop, longest = self.instance.horizon - last.arrive, self._limit("max_dwell", cargo, last)
        if longest is not None and passes(stop, longest):
            span = self.instance.span
            message = f'ends at "{last.to}" {span(stop)} before the horizon; max_dwell is {span(longest)}'
            self._broken("stand_until_horizon", cargo, last, message)
        if math.isinf(expected.travel):
            message = f'ends at "{last.to}", from where no path leads to "{cargo.destination}"'
            self._broken("no_path", cargo, last, message)

    def _waiting(self, cargo: Cargo, expected: Expected) -> Parts:
        wait = self.instance.horizon - cargo.ready
        if passes(wait, cargo.max_wait):
            self._too_long("max_wait", cargo, None, "waits until the horizon, for", wait, cargo.max_wait)
        if math.isinf(expected.travel):
            message = f'waits at "{cargo.origin}", from where no path leads to "{cargo.destination}"'
            self._broken("no_path", cargo, None, message)
        elif passes(transit := expected.travel - expected.wait, cargo.max_transit):
            verb = "waits, and is then expected to take"
            self._too_long("max_transit", cargo, None, verb, transit, cargo.max_transit)
        return Parts(origin_wait=wait, remaining=expected.travel, undelivered=1)

    def _limit(self, name: str, cargo: Cargo, leg: Leg) -> float | None:
        if table := self._limits[name]:
            for key in ((cargo.id, leg.id), (None, leg.id), (cargo.id, None)):
                if key in table:
                    return table[key]
        return self._at_node[name].get(leg.to, getattr(self.instance, name))

    def _clock(self, time: float) -> str:
        return self.instance.clock(time)

    def _too_long(
        self, rule: str, cargo: Cargo, leg: Leg | None, verb: str, time: float, limit: float | None
    ) -> None:
        span = self.instance.span
        self._broken(rule, cargo, leg, f"{verb} {span(time)}; {rule} is {span(limit or 0.0)}")

    def _broken(self, rule: str, cargo: Cargo, leg: Leg | None, what: str) -> None:
        who = f'cargo "{cargo.id}"' + (f', leg "{leg.id}"' if leg else "")
        self.violations.append(violation(rule, f"{who}: {what}", cargo.id, leg.id if leg else None))
