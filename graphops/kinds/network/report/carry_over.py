"""The lots that a plan leaves short of their destinations, as a cargo table for the next horizon."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, fields

from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Cell, Sheet
from graphops.schema.network.dwell_limits import DwellLimit
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.schedule import Cargo, Network


@dataclass
class CarriedLot:
    """A lot as it starts the next plan. Times are still on this plan's clock."""

    origin: str
    ready: float
    due: float | None
    deadline: float | None
    max_wait: float | None
    max_transit: float | None
    max_legs: int | None
    route: tuple[str, ...] | None
    route_tracks: tuple[str, ...] | None
    arrived: float | None
    aboard: str | None
    unload: bool | None


def carried_rows(view: PlanView) -> list[int]:
    """The lots that have not reached their destinations, and are not on the leg that does."""
    return [row for row, (lot, _) in enumerate(view.lots) if view.last_station(row) != lot.destination]


def carry_over(view: PlanView) -> Sheet:
    """A format 2 cargo table. Its last three columns are for people, and are ignored on reading."""
    columns = ["id", "origin", "destination", "ready", "weight", "priority"]
    columns += [field.name for field in fields(CarriedLot) if field.name not in columns]
    columns += ["status", "origin_name", "destination_name"]
    return Sheet("carry_over", columns, [[cells[name] for name in columns] for cells in _records(view)])


def _records(view: PlanView) -> Iterator[dict[str, Cell]]:
    instance = view.instance
    min_dwell, max_dwell = DwellLimit(instance, "min_dwell"), DwellLimit(instance, "max_dwell")
    for row in carried_rows(view):
        lot, plan = view.lots[row]
        carried = _restarted(view, row, min_dwell, max_dwell)
        cells = vars(carried).copy()
        for name in ("ready", "due", "deadline", "arrived"):
            cells[name] = None if cells[name] is None else _next_clock(instance, cells[name])
        for name in ("max_wait", "max_transit"):
            cells[name] = None if cells[name] is None else instance.span(max(cells[name], 0.0))
        for name in ("route", "route_tracks"):
            cells[name] = ">".join(cells[name] or ())
        yield cells | {
            "id": lot.id,
            "destination": lot.destination,
            "weight": _unmistakable(lot.weight),
            "priority": _unmistakable(lot.priority),
            "status": plan.status,
            "origin_name": view.names.get(carried.origin),
            "destination_name": view.names.get(lot.destination),
        }


def _restarted(view: PlanView, row: int, min_dwell: DwellLimit, max_dwell: DwellLimit) -> CarriedLot:
    (lot, plan), rides, horizon = view.lots[row], view.rides[row], view.instance.horizon
    node, onward = view.last_station(row), view.ends_aboard(row)
    last = view.legs[rides[-1].last] if rides else None
    if last and onward is None and _may_go_on(view, rides[-1].last):
        onward = rides[-1].last
    arrived = last.arrive if last else lot.arrived
    ready = horizon if arrived is None else max(horizon, arrived)
    leave_by = None if last or lot.max_wait is None else lot.ready + lot.max_wait
    if last and onward is None:
        # The next instance has no `dwell` rows for this leg, so its limits go into the lot's own times.
        ready = max(ready, last.arrive + min_dwell.at(lot.id, node, last.id))
        longest = max_dwell.at(lot.id, node, last.id)
        leave_by = None if math.isinf(longest) else last.arrive + longest
    # Transit runs from the first departure. For a lot that was carried over, what is left runs from `ready`.
    set_out = lot.ready if lot.under_way else view.legs[rides[0].first].depart if rides else ready
    most_legs = view.instance.max_legs if lot.max_legs is None and rides else lot.max_legs
    hops = len(plan.legs)
    on_route = lot.route is not None and lot.route[hops : hops + 1] == (node,)
    carried = CarriedLot(
        origin=node,
        ready=ready,
        due=lot.due,
        deadline=lot.deadline,
        max_wait=None if leave_by is None else leave_by - ready,
        max_transit=None if lot.max_transit is None else set_out + lot.max_transit - ready,
        max_legs=None if most_legs is None else max(most_legs - hops, 0),
        route=lot.route[hops:] if lot.route and on_route else None,
        route_tracks=lot.route_tracks[hops:] if lot.route_tracks and on_route else None,
        arrived=arrived,
        aboard=None if onward is None else view.train(onward),
        unload=None if onward is None else (last or lot).unload,
    )
    if plan.limits_waived or plan.status == "stranded":
        _drop_spent_limits(carried, lot, max(plan.expected_arrival or ready, ready))
        if arrived is not None and leave_by is not None and carried.max_wait is None:
            carried.arrived = ready - min_dwell.at(lot.id, node)
    return carried


def _may_go_on(view: PlanView, row: int) -> bool:
    """Whether a train is running at the horizon, and only the next timetable can show if it goes further."""
    leg = view.legs[row]
    unknown = leg.trip is not None and row not in view.onward and not view.marks_runs_on
    return unknown and leg.arrive >= view.instance.horizon and not view.too_late_to_stay(row)


def _drop_spent_limits(carried: CarriedLot, lot: Cargo, arrival: float) -> None:
    """A promised lot goes on past the limits that it cannot meet, for which the next plan would refuse it."""
    if carried.deadline is not None and carried.deadline < arrival - TIME_TOLERANCE:
        carried.due, carried.deadline = lot.due_time, None
    if carried.max_transit is not None and carried.ready + carried.max_transit < arrival - TIME_TOLERANCE:
        carried.max_transit = None
    if carried.max_wait is not None and carried.max_wait < 0:
        carried.max_wait = None
    if carried.max_legs == 0:
        carried.max_legs = None


def _next_clock(instance: Network, time: float) -> str:
    return instance.clock(time) if instance.start else instance.span(time - instance.horizon)


def _unmistakable(number: float) -> Cell:
    """Under `decimal: comma`, 1.234 would be read as 1234."""
    return f"{number}0" if re.fullmatch(r"\d{1,3}\.\d{3}", str(number)) else number
