"""Holds the reasons for leaving cargo behind against the timetable."""

import heapq
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from graphops.core.arrays import Indices, Mask
from graphops.kinds.network.check.audit import Audit
from graphops.kinds.network.check.costs import Costs
from graphops.kinds.network.check.figures import entries
from graphops.kinds.network.check.plan import Rides
from graphops.kinds.network.check.rules import broken_rules
from graphops.kinds.network.check.timetable import NO_LEG, Timetable, exceeds
from graphops.schema.claims import Claims, is_number

_SEARCH_STEPS = 100_000
"""Legs to look at, over all lots, for an itinerary that belies a reason. Every plan pays for this."""
_NEEDS_A_SEARCH = ("max_transit", "deadline", "no_itinerary", "window")


def check_reasons(audit: Audit, closed: Sequence[int], claims: Claims) -> None:
    """Refute each stated reason that the timetable belies. `closed` holds the rows that works shut."""
    codes = {ride: entry.get("reason_code") for ride, entry in enumerate(audit.plan.entries)}
    judge = _Judge(audit, {ride: code for ride, code in codes.items() if code is not None}, closed, claims)
    for ride, code in judge.codes.items():
        if objection := judge.objection(ride, code):
            claims.refute(f'cargo "{audit.names[ride]}" has the reason {code}, but {objection}')


class _Judge:
    def __init__(self, audit: Audit, codes: dict[int, object], closed: Sequence[int], claims: Claims) -> None:
        self.audit, self.timetable, self.codes, self.claims = audit, audit.timetable, codes, claims
        self.any_closed, self.open_legs = bool(closed), _OpenLegs(audit.timetable, closed)
        self.left_behind = (audit.rides.length == audit.ridden).tolist()

    def objection(self, ride: int, code: object) -> str | None:
        """Why the reason is false, if that can be shown."""
        lot = self.audit.plan.lots[ride]
        if not self.left_behind[ride]:
            return "it is not left behind"
        if code in ("no_path", "too_heavy"):
            return self._path(ride, lot, loaded=code == "too_heavy")
        if code == "no_departure":
            return self._departure(ride, lot)
        if code == "crowded_out":
            self.claims.cannot_check("that a lot which is crowded out has no other itinerary with room")
            return self._room(ride, lot)
        if code == "pinned":
            return None if lot in self.audit.past.pinned else "no pin holds it"
        if code == "cheaper_to_wait":
            self.claims.cannot_check("that it is cheaper for a lot to wait")
            return "it is refused" if self.audit.refused[ride] else None
        if code in _NEEDS_A_SEARCH:
            self.claims.cannot_check("that a lot has no itinerary even alone, and the best that it could do")
            return self._no_such_limit(ride, code) or self._itineraries.get(ride)
        return None if code == "not_placed" else "there is no such reason"

    def _path(self, ride: int, lot: int, loaded: bool) -> str | None:
        timetable, cargo = self.timetable, self.audit.instance.cargo[lot]
        node = timetable.node[self.audit.rides.last_stop[ride]]
        if not self.open_legs.lead_on(lot, node, self.audit.ridden[ride], loaded):
            return None
        able = f" that take {cargo.weight:g}" if loaded and cargo.weight else ""
        able = " that take it" if loaded and len(timetable.capacities.limits) > 1 else able
        return f'legs{able} lead from "{timetable.nodes[node]}" to "{cargo.destination}"'

    def _departure(self, ride: int, lot: int) -> str | None:
        timetable, stop = self.timetable, self.audit.rides.last_stop[ride]
        latest = timetable.arrive[stop] + timetable.max_dwell(lot, stop)
        if not self.audit.ridden[ride]:
            latest = np.fmin(latest, timetable.ready[lot] + timetable.max_wait[lot])
        for row in self.open_legs.boardable(lot, stop):
            if not exceeds(timetable.depart[row], latest):
                leg, depart = self.audit.instance.legs[row], self.audit.instance.clock(timetable.depart[row])
                return f'leg "{leg.id}" leaves "{leg.from_}" at {depart}'
        return None

    def _room(self, ride: int, lot: int) -> str | None:
        for name, full in entries(self.audit.plan.entries[ride], "full_legs", "leg", self.claims):
            if (row := self.timetable.row_of.get(name)) is None:
                return f'leg "{name}" is not in the timetable'
            if self.timetable.capacities.has_room(lot, row, load := self.audit.loads[row]):
                return f'leg "{name}" has room for it'
            if (limit := full.get("limit")) and not self.timetable.capacities.breaks(lot, row, load, limit):
                return f'leg "{name}" is not full by {limit}'
            stated, aboard = full.get("cargo"), set(self.audit.aboard(row))
            if stated is not None and not (isinstance(stated, list) and set(map(str, stated)) == aboard):
                return f'other lots are on leg "{name}" than it names'
        return None

    def _no_such_limit(self, ride: int, code: object) -> str | None:
        if code == "window" and not self.any_closed:
            return "no leg is closed"
        cargo = self.audit.instance.cargo[self.audit.plan.lots[ride]]
        for name, key in (("max_transit", "best_transit"), ("deadline", "best_arrival")):
            limit, best = getattr(cargo, name), self.audit.plan.entries[ride].get(key)
            if code == name and limit is None:
                return f"it has no {name}"
            if code == name and best is not None and not (is_number(best) and best > limit):
                return f"its {key}, {best}, does not miss the limit"
        return None

    @cached_property
    def _itineraries(self) -> dict[int, str]:
        """The objection to each ride that is said to have no itinerary, if a search finds it a legal one."""
        audit, lots, found = self.audit, self.audit.plan.lots, {}
        for ride, code in self.codes.items():
            open_question = code in _NEEDS_A_SEARCH and not self._no_such_limit(ride, code)
            if open_question and self.left_behind[ride] and lots[ride] not in audit.past.pinned:
                found[ride] = self.open_legs.earliest_arrival(lots[ride], int(audit.rides.last_stop[ride]))
        rides = [ride for ride, rest in found.items() if rest]
        legs = [audit.rides.legs[ride] + found[ride] for ride in rides]
        tried = Rides(self.timetable, [lots[ride] for ride in rides], legs)
        broken = broken_rules(Costs(tried), audit.ridden[rides])
        legal = (ride for place, ride in enumerate(rides) if place not in broken)
        return {ride: f"alone it could ride {'>'.join(found[ride])}" for ride in legal}


class _OpenLegs:
    """Searches the legs that can still be ridden, for a lot that has them to itself."""

    def __init__(self, timetable: Timetable, closed: Sequence[int]) -> None:
        self.timetable = timetable
        self.may_get_off, self.is_open = timetable.may_get_off(), timetable.is_open()
        self.is_open[list(closed)] = False
        self._steps_left = _SEARCH_STEPS
        self._room: dict[tuple[int, ...], Mask] = {}
        self._graphs: dict[tuple[int, ...] | None, Any] = {}

    def lead_on(self, lot: int, node: int, ridden: int, loaded: bool) -> bool:
        """Whether legs lead from `node` to the lot's destination, whatever their times.

        They follow any route from its hop `ridden` on. With `loaded`, each must have room for the lot.
        """
        import networkx as nx

        timetable, cargo = self.timetable, self.timetable.instance.cargo[lot]
        usable = self._with_room(lot) if loaded else self.is_open
        if cargo.route:
            route, tracks, legs = cargo.route[ridden:], cargo.route_tracks, timetable.instance.legs
            return route[:1] == (timetable.nodes[node],) and all(
                any(
                    usable[row] and legs[row].to == end and (not tracks or legs[row].track == tracks[hop])
                    for row in self._leaving[timetable.node_number[start]]
                )
                for hop, (start, end) in enumerate(pairwise(route), ridden)
            )
        # The graph of strongly connected components is small, so it answers for many lots quickly.
        size = timetable.capacities.size_class(lot) if loaded else None
        if size not in self._graphs:
            rows = np.flatnonzero(usable)
            hops = set(zip(timetable.from_[rows].tolist(), timetable.node[rows].tolist(), strict=True))
            self._graphs[size] = nx.condensation(nx.DiGraph(list(hops)))
        graph = self._graphs[size]
        start, end = map(graph.graph["mapping"].get, (node, timetable.destination[lot]))
        return start is not None and end is not None and nx.has_path(graph, start, end)

    def boardable(self, lot: int, stop: int) -> Indices:
        """The rows of the legs to which a lot can change at a stop, however long it has to wait."""
        timetable, rows = self.timetable, self._leaving[self.timetable.node[stop]]
        if not self.may_get_off[stop]:
            return rows[:0]
        return rows[timetable.may_load[rows] & (timetable.depart[rows] >= timetable.free_to_leave(lot, stop))]

    def earliest_arrival(self, lot: int, start: int) -> list[str]:
        """The ids of the legs that take a lot soonest from the stop `start` to its destination, if any do.

        This is Dijkstra's search over legs. It heeds few of the limits, so what it finds must be checked.
        """
        timetable, stop, usable = self.timetable, start, self._with_room(lot)
        came_from: dict[int, int] = {}
        queue: list[tuple[float, int]] = []
        changed_at: set[int] = set()
        while self._steps_left > 0:
            node, stays = timetable.node.item(stop), timetable.goes_on.item(stop)
            rows = [] if stays == NO_LEG else [stays]
            if self.may_get_off[stop] and node not in changed_at:
                if node == timetable.destination[lot]:
                    way = []
                    while stop != start:
                        way.append(timetable.leg_id[stop])
                        stop = came_from[stop]
                    return way[::-1]
                changed_at.add(node)
                rows += self.boardable(lot, stop).tolist()
                self._steps_left -= len(self._leaving[node])
            for row in rows:
                if row not in came_from and usable[row]:
                    came_from[row] = stop
                    heapq.heappush(queue, (timetable.arrive.item(row), row))
            if not queue or exceeds(queue[0][0], timetable.deadline.item(lot)):
                break
            stop = heapq.heappop(queue)[1]
            self._steps_left -= 1
        return []

    def _with_room(self, lot: int) -> Mask:
        """Whether each leg is open and has room for the lot."""
        if (size := self.timetable.capacities.size_class(lot)) not in self._room:
            self._room[size] = self.is_open & self.timetable.capacities.has_room(lot)
        return self._room[size]

    @cached_property
    def _leaving(self) -> list[Indices]:
        """The rows of the open legs from each node."""
        from_, rows = self.timetable.from_, np.flatnonzero(self.is_open)
        rows = rows[np.argsort(from_[rows], kind="stable")]
        return np.split(rows, np.searchsorted(from_[rows], range(1, len(self.timetable.nodes))))
