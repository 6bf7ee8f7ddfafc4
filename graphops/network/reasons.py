"""Why a cargo is refused or left waiting. Each reason claims only what a search or a lookup has shown."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from graphops.control import Control
from graphops.network.column_generation.arrays import ANY_TRACK, Array, NetworkArrays
from graphops.network.column_generation.context import SolveContext
from graphops.network.column_generation.cost_to_go import make_cost_to_go
from graphops.network.column_generation.pool import REFUSED
from graphops.network.column_generation.pricing import Pricer
from graphops.network.outcome import Reason
from graphops.schema.schedule import TIME_TOLERANCE
from graphops.schema.schedule_result import FullLeg

_NAMED = 3


class Explainer:
    def __init__(self, context: SolveContext, capacity: Array, plan: Array, control: Control) -> None:
        self.context, self.capacity, self.plan, self.control = context, capacity, plan, control
        self.instance, self.arrays = context.timetable.instance, context.arrays
        self.room = capacity - context.pool.loads(plan, context.weight)
        self._levels = np.unique(context.timetable.capacity)
        self._reaching: dict[tuple[int, int], Array] = {}

    def explain(self, lots: Array) -> dict[int, Reason]:
        reasons = {lot: found for lot in lots.tolist() if (found := self._plain_obstacle(lot))}
        rest = np.array([lot for lot in lots.tolist() if lot not in reasons], dtype=int)
        leaving = self.arrays.lots.copy()
        leaving["stay"] = np.inf
        pricer = replace(self.context.pricer, arrays=self.arrays._replace(lots=leaving))
        best, bound = self._search(pricer, rest, self.capacity)
        for lot, (cost, legs) in best.items():
            reasons[lot] = self._despite_an_itinerary(lot, cost, legs)
        stuck = rest[np.isinf(bound[rest])]
        if (self.capacity < 0).any():
            for lot in self._search(pricer, stuck, self.context.timetable.capacity)[0]:
                reasons[lot] = Reason(
                    "window", "every itinerary it could take rides a leg that the works close"
                )
        reasons |= self._too_slow(np.array([lot for lot in stuck.tolist() if lot not in reasons], dtype=int))
        for lot in stuck.tolist():
            reasons.setdefault(lot, self._no_itinerary(lot))
        unknown = Reason("not_placed", "no itinerary was found for it in the time allowed")
        return {lot: reasons.get(lot, unknown) for lot in lots.tolist()}

    def _search(
        self, pricer: Pricer, lots: Array, room: Array
    ) -> tuple[dict[int, tuple[float, Array]], Array]:
        request = pricer.request()
        found = pricer.each(request, lots, room, self.control)
        best = {
            lot: (cost, found.legs[start : start + size]) for cost, lot, start, size in found.columns.tolist()
        }
        return best, request.bound

    def _plain_obstacle(self, number: int) -> Reason | None:
        """What the timetable shows without a search."""
        cargo, lot, arrays, clock = (
            self.instance.cargo[number],
            self.arrays.lots[number],
            self.arrays,
            self.instance.clock,
        )
        ends = f'from "{cargo.origin}" to "{cargo.destination}"'
        if np.isinf(self.context.timetable.shortest[lot["goal"], lot["origin"]]):
            return Reason("no_path", f"no path: no chain of legs leads {ends}")
        if lot["hops_end"] > lot["hops"]:
            if blocked := self._first_hop_obstacle(number):
                return blocked
        elif self._reaches(lot, 0.0) and not self._reaches(lot, cargo.weight):
            text = f"too heavy: no chain of legs {ends} within the horizon takes {cargo.weight:g}"
            return Reason("too_heavy", text)
        departs = arrays.legs["depart"][arrays.first[lot["origin"]] : arrays.first[lot["origin"] + 1]]
        later = departs[np.searchsorted(departs, lot["ready"] - TIME_TOLERANCE) :]
        if not len(later):
            text = (
                f'no departure from "{cargo.origin}" between {clock(cargo.ready)} and the end of the horizon'
            )
            return Reason("no_departure", text)
        if later[0] > lot["last_start"] + TIME_TOLERANCE:
            span = f"{clock(cargo.ready)} to {clock(lot['last_start'])}"
            text = f'no departure from "{cargo.origin}" within max_wait, {span}'
            text += f"; the next is at {clock(later[0])}"
            return Reason("no_departure", text)
        return None

    def _first_hop_obstacle(self, number: int) -> Reason | None:
        """For a cargo with a route: the first hop that no leg serves, or none with the capacity."""
        cargo, lot, arrays = self.instance.cargo[number], self.arrays.lots[number], self.arrays
        route, tail = cargo.route or (), lot["origin"]
        for place, (head, track) in enumerate(arrays.hops[lot["hops"] : lot["hops_end"]].tolist()):
            leaving = slice(arrays.first[tail], arrays.first[tail + 1])
            serves = (arrays.legs["head"][leaving] == head) & (
                (arrays.legs["track"][leaving] == track) | (track == ANY_TRACK)
            )
            hop = f'from "{route[place]}" to "{route[place + 1]}"'
            hop += f' on track "{cargo.route_tracks[place]}"' if cargo.route_tracks else ""
            if not serves.any():
                return Reason("no_path", f"no path along its route: no leg within the horizon runs {hop}")
            if self.context.timetable.capacity[leaving][serves].max() < cargo.weight:
                return Reason(
                    "too_heavy", f"too heavy: no leg {hop} within the horizon takes {cargo.weight:g}"
                )
            tail = head
        return None

    def _reaches(self, lot: np.void, weight: float) -> bool:
        """Whether legs that take this weight join the lot's origin to its destination, times apart."""
        key = int(np.searchsorted(self._levels, weight)), int(lot["destination"])
        if key not in self._reaching:
            pairs, widest = self._hops
            pairs, count = pairs[:, widest >= weight], len(self.arrays.first)
            backwards = csr_array((np.ones(pairs.shape[1]), (pairs[0], pairs[1])), (count, count))
            self._reaching[key] = np.zeros(count, bool)
            self._reaching[key][breadth_first_order(backwards, key[1], return_predecessors=False)] = True
        return bool(self._reaching[key][lot["origin"]])

    @cached_property
    def _hops(self) -> tuple[Array, Array]:
        """Each (to, from) that a leg runs, and the largest capacity on it."""
        count = len(self.arrays.first)
        pairs, pair = np.unique(
            self.arrays.legs["head"].astype(np.int64) * count + self.arrays.legs["tail"], return_inverse=True
        )
        widest = np.zeros(len(pairs))
        np.maximum.at(widest, pair, self.context.timetable.capacity)
        return np.stack(np.divmod(pairs, count)), widest

    def _despite_an_itinerary(self, lot: int, cost: float, legs: Array) -> Reason:
        stay = self.arrays.lots["stay"][lot]
        if self.plan[lot] != REFUSED and cost >= stay * (1 - 1e-9):
            text = f"waiting costs no more than the best itinerary found for it ({stay:g} against {cost:g})"
            return Reason("cheaper_to_wait", text)
        rows = self.context.timetable.rows
        full = [
            FullLeg(leg=self.instance.legs[rows[leg]].id, cargo=self._aboard[leg])
            for leg in legs[self.room[legs] < self.context.weight[lot]].tolist()
        ]
        if not full:
            return Reason("not_placed", "it has an itinerary with room, but the method did not give it one")
        named = "; ".join(f'"{leg.leg}" ({_some(leg.cargo)})' for leg in full[:_NAMED])
        more = f" and {len(full) - _NAMED} more legs" if len(full) > _NAMED else ""
        return Reason(
            "crowded_out", f"crowded out: its best itinerary has no room on {named}{more}", full_legs=full
        )

    @cached_property
    def _aboard(self) -> dict[int, list[str]]:
        aboard = defaultdict(list)
        for cargo, column in zip(self.instance.cargo, self.plan.tolist(), strict=True):
            for leg in self.context.pool.legs_of(column).tolist() if column != REFUSED else ():
                aboard[leg].append(cargo.id)
        return aboard

    def _too_slow(self, lots: Array) -> dict[int, Reason]:
        """Of lots proven to have no itinerary, those that would have one but for `max_transit`."""
        lots = lots[np.isfinite(self.arrays.lots["max_transit"][lots])]
        if not len(lots):
            return {}
        arrays, timetable = _timed(self.arrays), self.context.timetable
        cost_to_go = make_cost_to_go(arrays, timetable.place_in_trip)
        pricer = replace(self.context.pricer, arrays=arrays, cost_to_go=cost_to_go).sharpened(self.capacity)
        best, bound = self._search(pricer, lots, self.capacity)
        reasons, span = {}, self.instance.span
        for lot, (transit, _) in best.items():
            least = (
                "at best it takes" if transit <= bound[lot] + 1e-6 else "the quickest itinerary found takes"
            )
            limit = span(self.arrays.lots["max_transit"][lot])
            text = f"cannot meet max_transit of {limit}: {least} {span(transit)}"
            reasons[lot] = Reason("max_transit", text, best_transit=transit)
        return reasons

    def _no_itinerary(self, lot: int) -> Reason:
        cargo = self.instance.cargo[lot]
        rules = ["its weight", "the dwell limits"]
        rules += ["max_wait"] * (cargo.max_wait is not None) + ["its route"] * bool(cargo.route)
        rules += ["max_transit"] * (cargo.max_transit is not None) + ["max_legs"] * bool(
            self.instance.max_legs
        )
        limits = f"{', '.join(rules[:-1])} and {rules[-1]}"
        return Reason(
            "no_itinerary", f"no chain of legs from its origin suits {limits}, even with no other cargo"
        )


def _some(ids: list[str]) -> str:
    return ", ".join(ids[:_NAMED]) + (f" and {len(ids) - _NAMED} more" if len(ids) > _NAMED else "")


def _timed(arrays: NetworkArrays) -> NetworkArrays:
    """The same rules but for `max_transit`, with the transit time as the objective."""
    legs, lots = arrays.legs.copy(), arrays.lots.copy()
    legs["ride"], legs["rate"] = np.minimum(legs["arrive"], arrays.horizon) - legs["depart"], 0
    lots["stay"] = lots["max_transit"] = np.inf
    return arrays._replace(
        legs=legs, lots=lots, dwell=1.0, origin_wait=0.0, remaining=1.0, undelivered=0.0, transfers=0.0
    )
