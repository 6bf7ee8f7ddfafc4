"""What each train and each station has to do.

A lot that is aboard as the plan starts is not picked up, nor is one set down that is aboard as it ends.
"""

from typing import Any, NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.core.wording import tidy
from graphops.kinds.network.model import NO_LEG, WEIGHT, Plan
from graphops.kinds.network.model.orders import DwellLimit
from graphops.kinds.network.model.plan import pick
from graphops.kinds.network.report.columns import Cells, grouped, joined, only_where, sheet, worded
from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Sheet
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.values import SECONDS

TIGHT_MINUTES = 10
"""A change of train with less to spare than this is pointed out."""


class Handling(NamedTuple):
    """Lots that leave trains, or that join them, each with the stop at which it does."""

    lots: Indices
    stops: Indices


class TrainStops(NamedTuple):
    """The calls at which lots leave or join a train, train by train in running order."""

    arriving: Indices
    """The leg that reaches the station; `NO_LEG` if none does."""
    leaving: Indices
    """The leg that leaves it; `NO_LEG` at the end of the run."""
    node: Indices
    set_down: Handling
    pick_up: Handling
    load: Floats
    """On leaving, by limit."""

    def listed(self, handling: Handling, of_lot: Cells) -> list[list[Any]]:
        """List for each stop what the column `of_lot` says of each lot that is handled there."""
        return grouped(of_lot[handling.lots], handling.stops, len(self.node))


def train_stops(view: PlanView) -> TrainStops:
    """Find every call with work."""
    timetable, (boards, leaves), legs = view.timetable, view.rides, len(view.timetable)
    starts, ends = view.orders.starts_aboard, view.ends_aboard
    # A call goes by the row of the leg that leaves it; one that ends a run, by `legs` + the last row.
    call_after = np.where(timetable.next_leg == NO_LEG, legs + np.arange(legs), timetable.next_leg)
    gets_on = boards.legs != starts[boards.owner]
    gets_off = (leaves.after != NO_LEG) | (ends[leaves.owner] == NO_LEG)
    off_at_start = (starts != NO_LEG) & (starts != np.where(boards.sizes > 0, boards.first, ends))
    off_lots = np.concatenate((leaves.owner[gets_off], np.flatnonzero(off_at_start)))
    off_calls = np.concatenate((call_after[leaves.legs[gets_off]], starts[off_at_start]))

    runs = Plan.of(sorted(timetable.trains, key=lambda rows: _train_order(view, rows[0])))
    in_order = np.insert(runs.legs, runs.offsets[1:], legs + runs.last)
    worked = np.isin(in_order, np.concatenate((off_calls, boards.legs[gets_on])))
    calls, before = in_order[worked], np.insert(runs.before, runs.offsets[1:], runs.last)[worked]
    stop_of = np.zeros(2 * legs, np.intp)
    stop_of[calls] = np.arange(len(calls))

    load, stays = np.concatenate((view.loads, np.zeros_like(view.loads))), ends != NO_LEG
    np.add.at(load, np.where(ends == leaves.last, legs + ends, ends)[stays], view.orders.use[stays])
    arriving = np.where(pick(timetable.cancelled, before, True), NO_LEG, before)
    after = np.where(calls < legs, calls, NO_LEG)
    leaving = np.where(pick(timetable.cancelled, after, False) & (arriving != NO_LEG), NO_LEG, after)
    return TrainStops(
        arriving=arriving,
        leaving=leaving,
        node=pick(timetable.tail, leaving, timetable.head[arriving]),
        set_down=Handling(off_lots, stop_of[off_calls]),
        pick_up=Handling(boards.owner[gets_on], stop_of[boards.legs[gets_on]]),
        load=load[calls],
    )


def _train_order(view: PlanView, first: int) -> tuple[int, str, float, int]:
    """Shorter numbers first, so that 99 comes before 100."""
    number = view.train[first]
    return len(number), number, float(view.timetable.depart[first]), first


def train_work(view: PlanView) -> Sheet:
    """Make a table with one row for each call at which a train sets down or picks up."""
    stops, timetable = train_stops(view), view.timetable

    def total(handling: Handling, limit: int) -> Cells:
        sums = np.bincount(handling.stops, view.orders.use[handling.lots, limit], len(stops.node))
        return worded(tidy, sums.astype(float))

    leg = np.where(stops.leaving == NO_LEG, stops.arriving, stops.leaving)
    leaves = pick(~timetable.cancelled, stops.leaving, False)
    columns = {
        "train": view.train[leg],
        "trip": view.leg_cells["trip"][leg],
        "station": view.node_ids[stops.node],
        "station_name": view.names[stops.node],
        "arrive": view.clock(pick(timetable.arrive, stops.arriving, np.nan)),
        "depart": only_where(leaves, view.leg_cells["depart"][leg]),
        "set_down": joined("|", stops.listed(stops.set_down, view.lot_ids)),
        "weight_set_down": total(stops.set_down, WEIGHT),
        "pick_up": joined("|", stops.listed(stops.pick_up, view.lot_ids)),
        "weight_picked_up": total(stops.pick_up, WEIGHT),
        "load": worded(tidy, stops.load[:, WEIGHT]),
        "capacity": only_where(leaves, timetable.capacity[leg, WEIGHT]),
        **view.limit_columns(stops.load, np.where(leaves[:, None], timetable.capacity[leg], np.inf)),
    }
    for side, handling in (("set_down", stops.set_down), ("picked_up", stops.pick_up)):
        for at, name in list(enumerate(timetable.limits))[1:]:
            columns[f"{name}_{side}"] = total(handling, at)
        for name, cells in view.shown.items():
            columns.setdefault(f"{name}_{side}", joined("|", map(_each_once, stops.listed(handling, cells))))
    return sheet("train_work", columns)


def _each_once(cells: list[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, cells)))


class StationJobs(NamedTuple):
    """Each time that a lot is handled."""

    lot: Indices
    node: Indices
    off: Indices
    """A leg of the train that it leaves; `NO_LEG` where it starts."""
    onto: Indices
    """The leg that it joins; `NO_LEG` where the plan leaves it."""
    arrives: Floats
    departs: Floats
    slack: Floats
    """For a change of train, the time to spare beyond its `min_dwell`; otherwise NaN."""
    is_tight: Mask


def station_jobs(view: PlanView) -> StationJobs:
    """Find every job. A lot may be handled before each of its rides, and after its last."""
    timetable, orders, (boards, leaves) = view.timetable, view.orders, view.rides
    set_down = np.flatnonzero(view.ends_aboard == NO_LEG)
    lot = np.concatenate((boards.owner, set_down))
    came_by = np.concatenate((leaves.before, leaves.last[set_down]))
    onto = np.concatenate((boards.legs, np.full(len(set_down), NO_LEG)))
    off = np.where(came_by == NO_LEG, orders.starts_aboard[lot], came_by)
    lot, came_by, onto, off = (column[off != onto] for column in (lot, came_by, onto, off))

    node, departs = pick(timetable.head, came_by, orders.origin[lot]), pick(timetable.depart, onto, np.nan)
    min_dwell = DwellLimit(view.instance, timetable, "min_dwell")
    needed = np.where(came_by == NO_LEG, min_dwell.at(orders.origin)[lot], min_dwell.after(lot, came_by))
    spare = departs - pick(timetable.arrive, came_by, orders.arrived[lot]) - needed
    slack = np.where(off == NO_LEG, np.nan, np.maximum(spare, 0))
    return StationJobs(
        lot=lot,
        node=node,
        off=off,
        onto=onto,
        arrives=pick(timetable.arrive, came_by, np.maximum(orders.arrived[lot], 0.0)),
        departs=departs,
        slack=slack,
        is_tight=slack < TIGHT_MINUTES * 60 / SECONDS[view.instance.time_unit] - TIME_TOLERANCE,
    )


def station_work(view: PlanView) -> Sheet:
    """Make a table with one row for each time that a lot is handled, station by station in order of time."""
    jobs = station_jobs(view)
    lot, node, destination = jobs.lot, jobs.node, view.orders.destination[jobs.lot]
    is_loaded, is_ordered = jobs.off == NO_LEG, ~view.is_withdrawn[lot]
    time = np.where(is_loaded, jobs.departs, jobs.arrives)
    action = np.select([is_loaded, jobs.onto != NO_LEG, (node == destination) & is_ordered], [0, 1, 2], 3)
    columns = {
        "station": view.node_ids[node],
        "station_name": view.names[node],
        "time": view.clock(time),
        "action": np.array(["load", "transfer", "deliver", "hold"], object)[action],
        "cargo": view.lot_ids[lot],
        "weight": view.orders.use[lot, WEIGHT],
        "off_train": pick(view.train, jobs.off, np.array(None)),
        "arrive": view.clock(np.where(is_loaded, np.nan, jobs.arrives)),
        "onto_train": pick(view.train, jobs.onto, np.array(None)),
        "depart": view.clock(jobs.departs),
        "destination": only_where(is_ordered, view.node_ids[destination]),
        "destination_name": only_where(is_ordered, view.names[destination]),
        "slack": worded(view.instance.span, jobs.slack),
    }
    station_rank = np.argsort(np.lexsort((view.node_ids, view.names)))
    order = np.lexsort((lot, is_loaded, time, station_rank[node]))
    in_order = {heading: cells[order] for heading, cells in columns.items()}
    return sheet("station_work", view.with_own_columns(in_order, lot[order]))
