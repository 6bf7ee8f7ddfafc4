"""A network and its plan, packed in columns for the page's scripts; timetable.js reads it.

Loads, capacities and amounts have a column for each limit. A capacity of null is no limit.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats
from graphops.kinds.network.model import NO_LEG, WEIGHT, Plan
from graphops.kinds.network.report.arrivals import NO_ROW, in_times, notices
from graphops.kinds.network.report.changes import changed_lots, in_words, old_and_new_arrival, old_rides
from graphops.kinds.network.report.columns import only_where, worded
from graphops.kinds.network.report.corridors import Journey, corridors
from graphops.kinds.network.report.overview import standing
from graphops.kinds.network.report.parts import named_together
from graphops.kinds.network.report.view import PlanView
from graphops.kinds.network.report.work_lists import station_jobs, train_stops
from graphops.schema.network.replan import ReplanTerms

Packed = dict[str, object]
"""Goes into the page as JSON."""

_MOST_JOURNEYS = 3000
"""So many lots show the corridors as well as all of them do."""
_MOST_DISRUPTED = 4


class DrawnWorks(NamedTuple):
    """What the pictures show of works on the line, or of another closure."""

    start: float | None
    end: float | None
    sections: Sequence[tuple[str, str]]
    """In order along each closed stretch."""
    legs: Sequence[str]


class PackedPlan:
    """Numbers the nodes, legs and lots by row, as the page refers to them."""

    def __init__(self, view: PlanView, works: Sequence[DrawnWorks] = ()) -> None:
        self._view, self._works = view, works
        self._node_rows, self._names = view.timetable.nodes, list(view.stations.values())
        self._stops = train_stops(view)
        self._size = self._station_sizes()

    def packed(self) -> Packed:
        """Pack all that the page's scripts read."""
        view = self._view
        changed = changed_lots(view)
        # Short of a change to show, the delivered lot with most trains shows best what its picture is for.
        delivered = [plan.status == "delivered" for plan in view.result.cargo]
        telling = list(zip(delivered, view.rides.boards.sizes.tolist(), strict=True))
        return {
            "horizon": view.instance.horizon,
            "now": view.now,
            "today": view.times.today,
            "limits": view.timetable.limits,
            "nodes": self._nodes(),
            "legs": self._legs(),
            "cargo": self._cargo(),
            "changes": {
                change.lot: {
                    "rides": rides,
                    "why": change.why,
                    "was": old,
                    "is": new,
                    "times": old_and_new_arrival(view, change),
                }
                for change, rides, (old, new) in zip(
                    changed,
                    old_rides(view, (each.old_legs for each in changed)),
                    in_words(view, changed),
                    strict=True,
                )
            },
            "arrivals": {
                notice.lot: {"change": notice.news.change, "times": in_times(view, notice)}
                for notice in notices(view)
                if notice.lot != NO_ROW
            },
            "oldPlan": view.result.replan and self._old_plan(view.result.replan),
            "trainStops": self._train_stops(),
            "corridors": [{"name": self._title(stops), "stops": stops} for stops in self._corridors()],
            "closures": [
                {
                    "start": closure.start,
                    "end": closure.end,
                    "sections": [self._rows(section) for section in closure.sections],
                    "legs": view.leg_rows(closure.legs).tolist(),
                }
                for closure in self._works
            ],
            "firstCargo": changed[0].lot if changed else telling.index(max(telling)) if telling else None,
        }

    def _old_plan(self, terms: ReplanTerms) -> Packed:
        """The rides that differ in the plan before, by which the work lists mark what is new or dropped."""
        view = self._view
        was = {lot.id: lot.legs for lot in view.result.withdrawn_aboard}
        was |= {lot: list(legs) for lot, legs in view.withdrawn.items()}
        was |= {old.id: old.legs or [] for old in terms.old_plan}
        old = {row: was.get(plan.id, []) for row, plan in enumerate(view.result.cargo)}
        old = {row: legs for row, legs in old.items() if legs != view.result.cargo[row].legs}
        withdrawn = named_together(
            {lot: legs for lot, legs in view.withdrawn.items() if lot not in view.lot_rows}
        )
        rides = old_rides(view, (view.withdrawn[ids[0]] for _, ids in withdrawn))
        return {
            "horizon": view.instance.horizon if terms.old_horizon is None else terms.old_horizon,
            "rides": dict(zip(old, old_rides(view, old.values()), strict=True)),
            "withdrawn": [(label, own) for (label, _), own in zip(withdrawn, rides, strict=True)],
        }

    def _tight_changes(self) -> dict[int, dict[int, float]]:
        """By lot, and by the leg that it changes to: the little time that it has to spare."""
        jobs = station_jobs(self._view)
        tight: dict[int, dict[int, float]] = defaultdict(dict)
        for at in np.flatnonzero(jobs.is_tight).tolist():
            tight[int(jobs.lot[at])][int(jobs.onto[at])] = float(jobs.slack[at])
        return tight

    def _train_stops(self) -> list[tuple[object, ...]]:
        stops, lots = self._stops, np.arange(len(self._view.lots))
        legs = (only_where(rows != NO_LEG, rows).tolist() for rows in (stops.arriving, stops.leaving))
        handled = (stops.listed(handling, lots) for handling in (stops.set_down, stops.pick_up))
        return list(zip(*legs, *handled, zip(*map(_briefly, stops.load.T), strict=True), strict=True))

    def _rows(self, nodes: Iterable[str]) -> list[int]:
        return [self._node_rows[node] for node in nodes]

    def _path(self, rows: Sequence[int]) -> list[int]:
        """The stations of consecutive legs, those passed without a stop included."""
        legs = [self._view.instance.legs[row] for row in rows]
        return self._rows([legs[0].from_, *(node for leg in legs for node in (*leg.via, leg.to))])

    def _corridors(self) -> list[list[int]]:
        view, first = self._view, self._lines_in_question()
        weights = view.orders.use[:, WEIGHT]
        moving = np.flatnonzero((view.plan.sizes > 0) & (weights > 0)).tolist()
        journeys: list[Journey] = [
            (self._path(view.plan.legs_of(lot)), float(weights[lot]))
            for lot in moving[:: 1 + len(moving) // _MOST_JOURNEYS]
        ]
        if first or not journeys:
            # Where no cargo shows the way, as on a closed track, the trains do.
            slight = 1e-3 * min((weight for _, weight in journeys), default=1.0)
            journeys += [(self._path(train), slight) for train in view.timetable.trains]
        return corridors(journeys, first)

    def _lines_in_question(self) -> list[list[int]]:
        """The closed stretches, or the ways of the disrupted trains that changed most lots."""
        view = self._view
        lines: list[list[int]] = []
        for start, end in (self._rows(ends) for closure in self._works for ends in closure.sections):
            if lines and lines[-1][-1] == start and end not in lines[-1]:
                lines[-1].append(end)
            else:
                lines.append([start, end])
        if view.result.replan:
            blamed = Counter(change.train for change in view.result.changes)
            altered = [view.timetable.row_of[leg.id] for leg in view.result.replan.altered_legs]
            altered.sort(key=lambda row: -blamed[str(view.train[row])])
            trains = list(dict.fromkeys(view.timetable.train_of[altered].tolist()))[:_MOST_DISRUPTED]
            lines += [list(dict.fromkeys(self._path(view.timetable.trains[train]))) for train in trains]
        return lines

    def _title(self, stops: Sequence[int]) -> str:
        """Its ends, and the two largest stations between them."""
        chief = {stops[0], stops[-1], *sorted(stops[1:-1], key=lambda stop: -self._size[stop])[:2]}
        return " – ".join(self._names[stop] for stop in stops if stop in chief)

    def _station_sizes(self) -> list[int]:
        """Departures, lots handled, and trains that start or end; those count most, as no halt has any."""
        timetable, stops = self._view.timetable, self._stops
        runs = Plan.of(timetable.trains)
        termini = np.concatenate((timetable.tail[runs.first], timetable.head[runs.last]))
        handled = stops.node[np.concatenate((stops.set_down.stops, stops.pick_up.stops))]
        counted = np.concatenate((timetable.tail, handled, np.repeat(termini, 3)))
        return list(np.bincount(counted, minlength=len(timetable.nodes)).tolist())

    def _nodes(self) -> Packed:
        given = {node.id: node for node in self._view.instance.nodes}
        return {
            "id": list(self._node_rows),
            "name": self._names,
            "lat": [given[node].lat if node in given else None for node in self._node_rows],
            "lon": [given[node].lon if node in given else None for node in self._node_rows],
            "size": self._size,
        }

    def _legs(self) -> Packed:
        view, timetable, printed = self._view, self._view.timetable, self._view.printed
        retimed = np.flatnonzero((timetable.depart != printed.depart) | (timetable.arrive != printed.arrive))
        steps = np.where(timetable.next_leg == NO_LEG, 0, timetable.next_leg - np.arange(len(timetable)))
        trips = ((row, printed.legs[row].trip or printed.legs[row].id) for row, *_ in timetable.trains)
        numbers: dict[str, int] = {}
        chains: dict[tuple[str, ...], int] = {(): 0}
        return {
            "from": timetable.tail.tolist(),
            "to": timetable.head.tolist(),
            "depart": _briefly(timetable.depart),
            "arrive": _briefly(timetable.arrive),
            "capacity": list(map(_briefly, timetable.capacity.T)),
            "load": list(map(_briefly, view.loads.T)),
            # A difference of rows is nearly always 1, and so far shorter than a row.
            "onward": steps.tolist(),
            "number": [numbers.setdefault(train, len(numbers)) for train in view.train],
            "numbers": list(numbers),
            "trip": {row: trip for row, trip in trips if trip != view.train[row]},
            "via": [chains.setdefault(leg.via, len(chains)) for leg in printed.legs],
            "chains": [self._rows(chain) for chain in chains],
            "bottlenecks": view.leg_rows(full.leg for full in view.result.bottlenecks).tolist(),
            "binding": {
                timetable.row_of[full.leg]: timetable.limits.index(full.limit)
                for full in view.result.bottlenecks
                if full.limit
            },
            "cancelled": np.flatnonzero(timetable.cancelled).tolist(),
            "printed": {
                row: (printed.legs[row].depart, printed.legs[row].arrive) for row in retimed.tolist()
            },
        }

    def _cargo(self) -> Packed:
        view, orders = self._view, self._view.orders
        lots, plans = [lot for lot, _ in view.lots], view.result.cargo
        return {
            "id": view.labels.tolist(),
            "parts": {row: ids for row, ids in enumerate(view.lot_ids.tolist()) if lots[row].order},
            "shown": [(name, cells.tolist()) for name, cells in view.shown.items()],
            "origin": orders.origin.tolist(),
            "destination": orders.destination.tolist(),
            "ready": _briefly(orders.ready),
            "use": list(map(_briefly, orders.use.T)),
            "status": np.where(view.is_withdrawn, "withdrawn", [plan.status for plan in plans]).tolist(),
            "standing": np.where(view.is_withdrawn, "", [standing(plan) for plan in plans]).tolist(),
            "rides": view.rides.listed(),
            "arrival": [view.arrival(plan) for plan in plans],
            "due": {row: lot.due_time for row, lot in enumerate(lots) if lot.due_time is not None},
            "lateness": {row: view.late_by(plan) for row, plan in enumerate(plans) if plan.lateness},
            "priority": {row: lot.priority for row, lot in enumerate(lots) if lot.priority != 1},
            "waived": [row for row, plan in enumerate(plans) if plan.limits_waived],
            "startsAboard": {view.lot_rows[lot]: leg for lot, leg in view.instance.aboard_legs().items()},
            "tight": self._tight_changes(),
            "reason": {row: plan.reason for row, plan in enumerate(plans) if plan.reason},
            "blocked": {
                row: [(view.timetable.row_of[full.leg], full.limit) for full in plan.full_legs]
                for row, plan in enumerate(plans)
                if plan.full_legs
            },
        }


def _briefly(numbers: Floats) -> list[float]:
    """Drop the `.0`, and the digits of thirds, that would add megabytes to a week's timetable."""

    def brief(number: float) -> float:
        if number.is_integer():
            return int(number)
        return number if abs(number) < 1 else round(number, 6)

    return list(worded(brief, numbers))
