"""A network and its plan, packed in columns for the page's scripts; timetable.js reads it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from graphops.kinds.network.report.changes import changed_lots, in_words
from graphops.kinds.network.report.corridors import Journey, corridors
from graphops.kinds.network.report.overview import standing
from graphops.kinds.network.report.view import PlanView, arrival_of
from graphops.kinds.network.report.work_lists import train_stops

Packed = dict[str, object]
"""Goes into the page as JSON."""

_MOST_JOURNEYS = 3000
"""So many lots show the corridors as well as all of them do."""
_MOST_DISRUPTED = 4


class DrawnWorks(NamedTuple):
    """What the pictures show of works on the line."""

    start: float | None
    end: float | None
    sections: Sequence[tuple[str, str]]
    """In order along each closed stretch."""
    legs: Sequence[str]


class PackedPlan:
    """Numbers the nodes, legs and lots by row, as the page refers to them."""

    def __init__(self, view: PlanView, works: DrawnWorks | None = None) -> None:
        self._view, self._works = view, works
        self._node_rows = {node: row for row, node in enumerate(view.instance.node_ids())}
        self._names = [view.station(node) for node in self._node_rows]
        self._stops = train_stops(view)
        self._size = self._station_sizes()

    def packed(self) -> Packed:
        view, works = self._view, self._works
        changed = changed_lots(view)
        # Short of a change to show, the delivered lot with most trains shows best what its picture is for.
        telling = [(p.status == "delivered", len(r)) for (_, p), r in zip(view.lots, view.rides, strict=True)]
        return {
            "horizon": view.instance.horizon,
            "now": view.now,
            "today": view.times.today,
            "nodes": self._nodes(),
            "legs": self._legs(),
            "cargo": self._cargo(),
            "changes": {
                change.lot: {"rides": view.rides_on(change.old_legs), "why": change.why}
                | dict(zip(("was", "is"), in_words(view, change), strict=True))
                for change in changed
            },
            "trainStops": [
                (stop.arriving, stop.leaving, stop.set_down, stop.pick_up, _brief(stop.load))
                for stop in self._stops
            ],
            "corridors": [{"name": self._title(stops), "stops": stops} for stops in self._corridors()],
            "works": works
            and {
                "start": works.start,
                "end": works.end,
                "sections": [self._rows(section) for section in works.sections],
                "legs": [view.leg_rows[leg] for leg in works.legs],
            },
            "firstCargo": changed[0].lot if changed else telling.index(max(telling)) if telling else None,
        }

    def _rows(self, nodes: Iterable[str]) -> list[int]:
        return [self._node_rows[node] for node in nodes]

    def _path(self, rows: Sequence[int]) -> list[int]:
        """The stations of consecutive legs, those passed without a stop included."""
        legs = [self._view.legs[row] for row in rows]
        return self._rows([legs[0].from_, *(node for leg in legs for node in (*leg.via, leg.to))])

    def _corridors(self) -> list[list[int]]:
        view, first = self._view, self._lines_in_question()
        moving = [(lot, plan) for lot, plan in view.lots if plan.legs and lot.weight]
        journeys: list[Journey] = [
            (self._path([view.leg_rows[leg] for leg in plan.legs]), lot.weight)
            for lot, plan in moving[:: 1 + len(moving) // _MOST_JOURNEYS]
        ]
        if first or not journeys:
            # Where no cargo shows the way, as on a closed track, the trains do.
            slight = 1e-3 * min((weight for _, weight in journeys), default=1.0)
            journeys += [(self._path(train), slight) for train in view.trains]
        return corridors(journeys, first)

    def _lines_in_question(self) -> list[list[int]]:
        """The closed stretches, or the ways of the disrupted trains that changed most lots."""
        view = self._view
        lines: list[list[int]] = []
        for start, end in map(self._rows, self._works.sections if self._works else ()):
            if lines and lines[-1][-1] == start and end not in lines[-1]:
                lines[-1].append(end)
            else:
                lines.append([start, end])
        if view.result.replan:
            blamed = Counter(change.train for change in view.result.changes)
            altered = [view.leg_rows[leg.id] for leg in view.result.replan.altered_legs]
            altered.sort(key=lambda row: -blamed[view.train(row)])
            trains = list(dict.fromkeys(view.train_of[row] for row in altered))[:_MOST_DISRUPTED]
            lines += [list(dict.fromkeys(self._path(view.trains[train]))) for train in trains]
        return lines

    def _title(self, stops: Sequence[int]) -> str:
        """Its ends, and the two largest stations between them."""
        chief = {stops[0], stops[-1], *sorted(stops[1:-1], key=lambda stop: -self._size[stop])[:2]}
        return " – ".join(self._names[stop] for stop in stops if stop in chief)

    def _station_sizes(self) -> list[int]:
        """Departures, lots handled, and trains that start or end; those count most, as no halt has any."""
        legs = self._view.legs
        sizes = Counter(leg.from_ for leg in legs)
        for train in self._view.trains:
            sizes[legs[train[0]].from_] += 3
            sizes[legs[train[-1]].to] += 3
        for stop in self._stops:
            node = legs[stop.leg].to if stop.leaving is None else legs[stop.leg].from_
            sizes[node] += len(stop.set_down) + len(stop.pick_up)
        return [sizes[node] for node in self._node_rows]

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
        view, legs = self._view, self._view.legs
        printed = view.instance.legs
        altered = view.result.replan.altered_legs if view.result.replan else []
        numbers: dict[str, int] = {}
        chains: dict[tuple[str, ...], int] = {(): 0}
        return {
            "from": self._rows(leg.from_ for leg in legs),
            "to": self._rows(leg.to for leg in legs),
            "depart": [_brief(leg.depart) for leg in legs],
            "arrive": [_brief(leg.arrive) for leg in legs],
            "capacity": [_brief(leg.capacity) for leg in legs],
            "load": [_brief(view.loads.get(row, 0)) for row in range(len(legs))],
            # A difference of rows is nearly always 1, and so far shorter than a row.
            "onward": [view.onward.get(row, row) - row for row in range(len(legs))],
            "number": [numbers.setdefault(view.train(row), len(numbers)) for row in range(len(legs))],
            "numbers": list(numbers),
            "via": [chains.setdefault(leg.via, len(chains)) for leg in legs],
            "chains": [self._rows(chain) for chain in chains],
            "bottlenecks": [view.leg_rows[full.leg] for full in view.result.bottlenecks],
            "cancelled": sorted(view.cancelled),
            "printed": {
                row: (printed[row].depart, printed[row].arrive)
                for row in (view.leg_rows[leg.id] for leg in altered)
                if (printed[row].depart, printed[row].arrive) != (legs[row].depart, legs[row].arrive)
            },
        }

    def _cargo(self) -> Packed:
        view = self._view
        lots, plans = [lot for lot, _ in view.lots], view.result.cargo
        return {
            "id": [lot.id for lot in lots],
            "origin": self._rows(lot.origin for lot in lots),
            "destination": self._rows(lot.destination for lot in lots),
            "ready": [_brief(lot.ready) for lot in lots],
            "weight": [_brief(lot.weight) for lot in lots],
            "status": [plan.status for plan in plans],
            "standing": [standing(plan) for plan in plans],
            "rides": view.rides,
            "arrival": [arrival_of(plan) for plan in plans],
            "due": {row: lot.due_time for row, lot in enumerate(lots) if lot.due_time is not None},
            "lateness": {row: plan.lateness for row, plan in enumerate(plans) if plan.lateness},
            "priority": {row: lot.priority for row, lot in enumerate(lots) if lot.priority != 1},
            "waived": [row for row, plan in enumerate(plans) if plan.limits_waived],
            "startsAboard": view.starts_aboard,
            "reason": {row: plan.reason for row, plan in enumerate(plans) if plan.reason},
            "blocked": {
                row: [view.leg_rows[full.leg] for full in plan.full_legs]
                for row, plan in enumerate(plans)
                if plan.full_legs
            },
        }


def _brief(number: float) -> float:
    """Without the `.0`, and the digits of thirds, that would add megabytes to a week's timetable."""
    whole = int(number)
    return whole if whole == number else number if abs(number) < 1 else round(number, 6)
