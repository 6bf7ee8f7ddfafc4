"""The lots that a plan leaves short of their destinations, as a cargo table for the next horizon.

Every column of `Cargo` is carried over as it is, unless `_changed_columns` says how it changes.
"""

import re
from dataclasses import dataclass
from functools import cache
from operator import attrgetter

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.io.files.cells import column_key
from graphops.kinds.network.model import NO_LEG
from graphops.kinds.network.model.orders import DwellLimit
from graphops.kinds.network.model.plan import pick
from graphops.kinds.network.report.columns import Columns, only_where, sheet, worded
from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Cell, Sheet
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.network import Cargo

_FIRST_COLUMNS = (
    *("id", "origin", "destination", "ready", "weight", "priority"),
    *("due", "deadline", "max_wait", "max_transit", "max_legs"),
)
"""Scripts may rely on this order. The other columns follow in the order of the schema."""


@dataclass
class _Restart:
    """How each lot starts the next plan. Times are on this plan's clock, and infinite where there is none."""

    ready: Floats
    arrived: Floats
    due: Floats
    deadline: Floats
    max_wait: Floats
    max_transit: Floats
    max_legs: Floats


def carried_rows(view: PlanView) -> Indices:
    """Find the lots that have not reached their destinations, and are not on the leg that does."""
    return np.flatnonzero(view.last_node != view.orders.destination)


def carry_over(view: PlanView) -> Sheet:
    """Make the cargo table: the columns of `Cargo`, three notes for people, and the user's own columns."""
    rows = carried_rows(view)
    lots, changed = [view.instance.cargo[row] for row in rows.tolist()], _changed_columns(view, rows)
    columns = {
        name: changed[name] if name in changed else _as_given(name, lots)
        for name in dict.fromkeys((*_FIRST_COLUMNS, *Cargo.column_names()))
        if name != "parts"  # each part is a row already
    }
    known = set(map(column_key, Cargo.column_names()))
    own = {name: cells for name, cells in view.own_columns(rows).items() if column_key(name) not in known}
    notes: Columns = {
        "status": [view.result.cargo[row].status for row in rows.tolist()],
        "origin_name": view.given_names[view.last_node[rows]],
        "destination_name": view.given_names[view.orders.destination[rows]],
    }
    # The next plan reads the user's columns by their names, so a note gives way to one of the same name.
    taken = set(map(column_key, own))
    columns |= {f"plan_{name}" if column_key(name) in taken else name: cells for name, cells in notes.items()}
    columns |= {name: list(map(_cell, cells)) for name, cells in own.items()}
    return sheet("carry_over", columns)


def _changed_columns(view: PlanView, rows: Indices) -> Columns:
    """The columns that differ in the next plan, for the lots in `rows`."""
    instance, aboard = view.instance, _aboard(view)
    restart, origins = _restart(view, aboard != NO_LEG), view.node_ids[view.last_node[rows]]
    routes, tracks = [], []
    for row, origin in zip(rows.tolist(), origins, strict=True):
        lot, plan = view.lots[row]
        done, route = len(plan.legs), lot.route or ()
        on_route = route[done : done + 1] == (origin,)
        routes.append(">".join(route[done:]) if on_route else "")
        tracks.append(">".join((lot.route_tracks or ())[done:]) if on_route else "")

    def next_clock(time: float) -> str:
        return instance.clock(time) if instance.start else instance.span(time - instance.horizon)

    unload = pick(view.printed.unload, view.plan.last, view.orders.unload)
    return {
        "origin": origins,
        "ready": worded(next_clock, restart.ready[rows]),
        "arrived": worded(next_clock, restart.arrived[rows]),
        "due": worded(next_clock, restart.due[rows]),
        "deadline": worded(next_clock, restart.deadline[rows]),
        "max_wait": worded(instance.span, np.maximum(restart.max_wait[rows], 0)),
        "max_transit": worded(instance.span, np.maximum(restart.max_transit[rows], 0)),
        "max_legs": worded(int, restart.max_legs[rows]),
        "route": routes,
        "route_tracks": tracks,
        "aboard": pick(view.train, aboard[rows], np.array(None)),
        "unload": only_where(aboard[rows] != NO_LEG, unload[rows]),
    }


def _aboard(view: PlanView) -> Indices:
    """For each lot, a leg of the train on which it starts the next plan; `NO_LEG` if it is on none."""
    timetable, last = view.timetable, view.plan.last
    if view.runs_on.any() or view.instance.trains:  # a train plan has each run whole
        return view.ends_aboard
    # Only the next timetable can show whether a trip that is running at the horizon goes further.
    ends_trip = view.leg_cells["trip"].astype(bool) & (timetable.next_leg == NO_LEG)
    may_go_on = ends_trip & (timetable.arrive >= timetable.horizon) & ~view.too_late_to_stay
    return np.where(pick(may_go_on, last, False), last, view.ends_aboard)


def _restart(view: PlanView, is_aboard: Mask) -> _Restart:
    timetable, orders, plan = view.timetable, view.orders, view.plan
    min_dwell = DwellLimit(view.instance, timetable, "min_dwell")
    max_dwell = DwellLimit(view.instance, timetable, "max_dwell")
    everyone, set_out = np.arange(len(plan)), plan.sizes > 0

    def given(name: str) -> Mask:
        return np.array([getattr(lot, name) is not None for lot, _ in view.lots], bool)

    arrived = pick(timetable.arrive, plan.last, np.where(given("arrived"), orders.arrived, -np.inf))
    # The next instance has no `dwell` rows for the last leg, so its limits go into the lot's own times.
    set_down = set_out & ~is_aboard
    free = arrived + np.where(set_down, min_dwell.after(everyone, plan.last), 0)
    ready = np.maximum(timetable.horizon, free)
    leave_by = np.where(set_out, np.inf, orders.ready + orders.max_wait)
    leave_by[set_down] = arrived[set_down] + max_dwell.after(everyone, plan.last)[set_down]
    # Transit runs from the first departure. For a lot that was carried over, what is left runs from `ready`.
    began = np.where(orders.under_way, orders.ready, pick(timetable.depart, plan.first, ready))
    restart = _Restart(
        ready=ready,
        arrived=arrived,
        due=np.where(given("due"), orders.due, np.inf),
        deadline=orders.deadline.copy(),
        max_wait=leave_by - ready,
        max_transit=began + orders.max_transit - ready,
        max_legs=np.where(set_out | given("max_legs"), np.maximum(orders.max_legs - plan.sizes, 0), np.inf),
    )
    _drop_spent_limits(view, restart)
    return restart


def _drop_spent_limits(view: PlanView, restart: _Restart) -> None:
    """A promised lot goes on past the limits that it cannot meet, for which the next plan would refuse it."""
    plans, ready = view.result.cargo, restart.ready
    excused = np.array([plan.limits_waived or plan.status == "stranded" for plan in plans], bool)
    arrival = np.fmax(np.array([plan.expected_arrival for plan in plans], float), ready) - TIME_TOLERANCE
    misses_deadline = excused & (restart.deadline < arrival)
    restart.due[misses_deadline] = view.orders.due[misses_deadline]
    restart.deadline[misses_deadline] = np.inf
    restart.max_transit[excused & (ready + restart.max_transit < arrival)] = np.inf
    restart.max_legs[excused & (restart.max_legs == 0)] = np.inf
    outstayed = excused & (restart.max_wait < 0)
    restart.max_wait[outstayed] = np.inf
    # Its `max_dwell` counts from `arrived`. Format 3 waives that for it; under an older one it starts afresh.
    if view.instance.version < 3:
        restart.arrived[outstayed] = np.inf


def _as_given(name: str, lots: list[Cargo]) -> list[Cell]:
    return list(map(cache(_cell), map(attrgetter(name), lots)))


def _cell(value: Cell | tuple[str, ...]) -> Cell:
    """Write a value of a lot so that it reads back the same."""
    if isinstance(value, tuple):
        return ">".join(value)
    # Under `decimal: comma`, 1.234 would be read as 1234.
    mistakable = isinstance(value, float) and re.fullmatch(r"\d{1,3}\.\d{3}", str(value))
    return f"{value}0" if mistakable else value
