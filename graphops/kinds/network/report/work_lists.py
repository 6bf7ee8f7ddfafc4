"""What each train and each station has to do."""

from collections import defaultdict
from dataclasses import dataclass, field

from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Cell, Sheet


@dataclass
class TrainStop:
    """A call at which lots leave or join a train, between the legs that reach and leave the station."""

    arriving: int | None
    leaving: int | None
    set_down: list[int] = field(default_factory=list)
    pick_up: list[int] = field(default_factory=list)
    load: float = 0.0
    """On leaving."""

    @property
    def leg(self) -> int:
        """The leg that leaves, or at the end of the run the one that arrives."""
        leg = self.arriving if self.leaving is None else self.leaving
        assert leg is not None
        return leg


def train_stops(view: PlanView) -> list[TrainStop]:
    """Every call with work, train by train in running order.

    A lot that is aboard as the plan starts is not picked up, nor is one set down that is aboard as it ends.
    """
    off: dict[int, list[int]] = defaultdict(list)
    off_before: dict[int, list[int]] = defaultdict(list)
    on: dict[int, list[int]] = defaultdict(list)
    loads = defaultdict(float, view.loads)
    runs_on_with: dict[int, float] = defaultdict(float)
    for lot, rides in enumerate(view.rides):
        starts, ends = view.starts_aboard.get(lot), view.ends_aboard(lot)
        if ends is not None:
            (runs_on_with if rides and ends == rides[-1].last else loads)[ends] += view.lots[lot][0].weight
        if starts is not None and starts != (rides[0].first if rides else ends):
            off_before[starts].append(lot)
        for ride in rides:
            if ride.first != starts:
                on[ride.first].append(lot)
        for ride in rides if ends is None else rides[:-1]:
            off[ride.last].append(lot)
    stops = []
    worked = {view.train_of[leg] for leg in (*off, *off_before, *on)}
    for legs in sorted(
        (view.trains[train] for train in worked), key=lambda legs: _train_order(view, legs[0])
    ):
        for before, after in zip([-1, *legs], [*legs, -1], strict=True):
            if before in off or after in on or after in off_before:
                arriving = None if before < 0 or before in view.cancelled else before
                leaving = None if after < 0 or (after in view.cancelled and arriving is not None) else after
                set_down = off.get(before, []) + off_before.get(after, [])
                load = runs_on_with[before] if after < 0 else loads[after]
                stops.append(TrainStop(arriving, leaving, set_down, on.get(after, []), load))
    return stops


def _train_order(view: PlanView, first: int) -> tuple[int, str, float, int]:
    """Shorter numbers first, so that 99 comes before 100."""
    number = view.train(first)
    return len(number), number, view.legs[first].depart, first


def train_work(view: PlanView) -> Sheet:
    """One row for each call at which a train sets down or picks up."""
    rows = []
    for stop in train_stops(view):
        leg = view.legs[stop.leg]
        leaves = stop.leaving is not None and stop.leaving not in view.cancelled
        node = leg.to if stop.leaving is None else leg.from_
        rows.append(
            (
                view.train(stop.leg),
                leg.trip,
                node,
                view.names.get(node, node),
                None if stop.arriving is None else view.times.full(view.legs[stop.arriving].arrive),
                view.times.full(leg.depart) if leaves else None,
                *_lots_and_weight(view, stop.set_down),
                *_lots_and_weight(view, stop.pick_up),
                _tidy(stop.load),
                leg.capacity if leaves else None,
            )
        )
    call = ("train", "trip", "station", "station_name", "arrive", "depart")
    work = ("set_down", "weight_set_down", "pick_up", "weight_picked_up", "load", "capacity")
    return Sheet("train_work", call + work, rows)


def _lots_and_weight(view: PlanView, rows: list[int]) -> tuple[str, float]:
    lots = [view.lots[row][0] for row in rows]
    return "|".join(lot.id for lot in lots), _tidy(sum(lot.weight for lot in lots))


def _tidy(weight: float) -> float:
    return float(f"{weight:.13g}")


def station_work(view: PlanView) -> Sheet:
    """One row for each time that a lot is handled, station by station in order of time."""
    jobs: list[tuple[str, str, float, bool, int, tuple[Cell, ...]]] = []
    legs, full = view.legs, view.times.full
    for row, ((lot, _), rides) in enumerate(zip(view.lots, view.rides, strict=True)):
        starts, ends = view.starts_aboard.get(row), view.ends_aboard(row)
        stood = max(lot.ready if lot.arrived is None else lot.arrived, 0.0)
        arrivals = [
            (lot.origin, starts, stood),
            *((legs[r.last].to, r.last, legs[r.last].arrive) for r in rides),
        ]
        for (node, off, arrives), onto in zip(arrivals, [*(ride.first for ride in rides), None], strict=True):
            if off == onto or (onto is None and ends is not None):
                continue
            if onto is None:
                action, time = "deliver" if node == lot.destination else "hold", arrives
            else:
                action, time = ("load", legs[onto].depart) if off is None else ("transfer", arrives)
            cells = (
                full(time),
                action,
                lot.id,
                lot.weight,
                *((None, None) if off is None else (view.train(off), full(arrives))),
                *((None, None) if onto is None else (view.train(onto), full(legs[onto].depart))),
                lot.destination,
                view.names.get(lot.destination, lot.destination),
            )
            jobs.append((view.names.get(node, node), node, time, off is None, row, cells))
    jobs.sort(key=lambda job: job[:5])
    columns = "station station_name time action cargo weight off_train arrive onto_train depart destination"
    rows = [(node, name, *cells) for name, node, *_, cells in jobs]
    return Sheet("station_work", (*columns.split(), "destination_name"), rows)
