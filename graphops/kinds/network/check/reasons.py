"""Holds the reasons for leaving cargo behind against the timetable."""

import heapq
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from itertools import pairwise

from graphops.kinds.network.check.audit import Audit, AuditedLot
from graphops.kinds.network.check.costs import recount
from graphops.kinds.network.check.figures import entries
from graphops.kinds.network.check.hops import HopGraph
from graphops.kinds.network.check.rules import broken_rules
from graphops.kinds.network.check.timetable import passes
from graphops.schema.claims import Claims, is_number
from graphops.schema.network.schedule import Cargo

_SEARCH_STEPS = 100_000
"""Legs to look at, over all lots, for an itinerary that belies a reason. Every plan pays for this."""
_NEEDS_A_SEARCH = ("max_transit", "deadline", "no_itinerary", "window")


def check_reasons(audit: Audit, closed: Collection[int], claims: Claims) -> None:
    """`closed` holds the rows of the legs that works shut."""
    judge = _ReasonJudge(audit, closed, claims)
    for lot in audit.lots:
        code = lot.planned.stated.get("reason_code")
        if code is not None and (objection := judge.objection(lot, code)):
            claims.refute(f'cargo "{lot.planned.cargo.id}" has the reason {code}, but {objection}')


class _ReasonJudge:
    def __init__(self, audit: Audit, closed: Collection[int], claims: Claims) -> None:
        self.audit, self.railway, self.closed, self.claims = audit, audit.railway, closed, claims
        self._steps_left = _SEARCH_STEPS

    def objection(self, lot: AuditedLot, code: object) -> str | None:
        cargo, past = lot.planned.cargo, lot.planned.rows[: lot.ridden]
        if len(lot.planned.rows) > lot.ridden:
            return "it is not left behind"
        node = self.railway.stop(cargo, past[-1] if past else None)[0]
        if code in ("no_path", "too_heavy"):
            weight = cargo.weight if code == "too_heavy" else 0.0
            able = f" that take {weight:g}" if weight else ""
            joined = self._joined(cargo, node, lot.ridden, weight)
            return f'legs{able} lead from "{node}" to "{cargo.destination}"' if joined else None
        if code == "no_departure":
            return self._departure(cargo, past)
        if code == "crowded_out":
            self.claims.cannot_check("that a lot which is crowded out has no other itinerary with room")
            return self._room(lot)
        if code == "pinned":
            return None if cargo.id in self.audit.past.pinned else "no pin holds it"
        if code == "cheaper_to_wait":
            self.claims.cannot_check("that it is cheaper for a lot to wait")
            return None if lot.found else "it is refused"
        if code in _NEEDS_A_SEARCH:
            self.claims.cannot_check("that a lot has no itinerary even alone, and the best that it could do")
            return self._no_such_limit(lot, code) or self._itinerary(cargo, past)
        return None if code == "not_placed" else "there is no such reason"

    @cached_property
    def _leaving(self) -> dict[str, list[int]]:
        """The rows of the open legs from each node."""
        railway, leaving = self.railway, defaultdict(list)
        for row, leg in enumerate(railway.legs):
            if railway.is_open(row) and row not in self.closed:
                leaving[leg.from_].append(row)
        return leaving

    @cached_property
    def _hop_graph(self) -> HopGraph:
        return HopGraph(self.railway.legs[row] for rows in self._leaving.values() for row in rows)

    def _joined(self, cargo: Cargo, node: str, done: int, weight: float) -> bool:
        """Whether open legs that take this weight lead to the destination, whatever their times."""
        if not cargo.route:
            return self._hop_graph.joins(node, cargo.destination, weight)
        route, tracks, legs = cargo.route[done:], cargo.route_tracks, self.railway.legs
        return route[:1] == (node,) and all(
            any(
                leg.to == end and leg.capacity >= weight and (not tracks or leg.track == tracks[hop])
                for leg in map(legs.__getitem__, self._leaving[start])
            )
            for hop, (start, end) in enumerate(pairwise(route), done)
        )

    def _departure(self, cargo: Cargo, past: list[int]) -> str | None:
        railway, last = self.railway, past[-1] if past else None
        node, since, _, longest = railway.stop(cargo, last)
        latest = since + longest
        if not past and cargo.max_wait is not None:
            latest = min(latest, cargo.ready + cargo.max_wait)
        for row in self._boardable(cargo, last):
            leg = railway.legs[row]
            if not passes(leg.depart, latest):
                return f'leg "{leg.id}" leaves "{node}" at {railway.instance.clock(leg.depart)}'
        return None

    def _boardable(self, cargo: Cargo, last: int | None) -> list[int]:
        railway, legs = self.railway, self.railway.legs
        if not railway.may_get_off(cargo, last):
            return []
        node, since, shortest, _ = railway.stop(cargo, last)
        free = max(since + shortest, cargo.ready)
        return [row for row in self._leaving[node] if legs[row].load and legs[row].depart >= free]

    def _room(self, lot: AuditedLot) -> str | None:
        plan = self.audit.plan
        for name, full in entries(lot.planned.stated, "full_legs", "leg", self.claims):
            if (row := plan.row_of.get(name)) is None:
                return f'leg "{name}" is not in the timetable'
            if plan.loads.get(row, 0.0) + lot.planned.cargo.weight <= self.railway.legs[row].capacity:
                return f'leg "{name}" has room for it'
            stated, aboard = full.get("cargo"), {cargo.id for cargo in plan.aboard.get(row, ())}
            if stated is not None and not (isinstance(stated, list) and set(map(str, stated)) == aboard):
                return f'other lots are on leg "{name}" than it names'
        return None

    def _no_such_limit(self, lot: AuditedLot, code: object) -> str | None:
        if code == "window" and not self.closed:
            return "no leg is closed"
        for name, key in (("max_transit", "best_transit"), ("deadline", "best_arrival")):
            limit, best = getattr(lot.planned.cargo, name), lot.planned.stated.get(key)
            if code == name and limit is None:
                return f"it has no {name}"
            if code == name and best is not None and not (is_number(best) and best > limit):
                return f"its {key}, {best}, does not miss the limit"
        return None

    def _itinerary(self, cargo: Cargo, past: list[int]) -> str | None:
        if cargo.id in self.audit.past.pinned or not (rest := self._earliest_arrival(cargo, past)):
            return None
        rows = past + rest
        if broken_rules(self.railway, cargo, rows, recount(self.railway, [(cargo, rows)])[0], len(past)):
            return None
        return f"alone it could ride {'>'.join(self.railway.legs[row].id for row in rest)}"

    def _earliest_arrival(self, cargo: Cargo, past: list[int]) -> list[int]:
        """Dijkstra's search over legs. It heeds few of the limits, so what it finds must be checked."""
        railway, legs, start = self.railway, self.railway.legs, past[-1] if past else None
        came_by: dict[int, int | None] = {}
        queue: list[tuple[float, int]] = []
        changed_at: set[str] = set()
        last, node = start, railway.stop(cargo, start)[0]
        while self._steps_left > 0:
            stays = railway.goes_on(cargo, last)
            rows = (
                [stays] if stays is not None and railway.is_open(stays) and stays not in self.closed else []
            )
            if railway.may_get_off(cargo, last) and node not in changed_at:
                if node == cargo.destination:
                    return _way_back(came_by, last, start)
                changed_at.add(node)
                rows += self._boardable(cargo, last)
                self._steps_left -= len(self._leaving[node])
            for row in rows:
                if row not in came_by and legs[row].capacity >= cargo.weight:
                    came_by[row] = last
                    heapq.heappush(queue, (legs[row].arrive, row))
            if not queue or passes(queue[0][0], cargo.deadline):
                break
            last = heapq.heappop(queue)[1]
            node = legs[last].to
            self._steps_left -= 1
        return []


def _way_back(came_by: dict[int, int | None], last: int | None, start: int | None) -> list[int]:
    rows = []
    while last is not None and last != start:
        rows.append(last)
        last = came_by[last]
    return rows[::-1]
