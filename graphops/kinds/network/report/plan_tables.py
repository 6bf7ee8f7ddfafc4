"""The result itself as tables: its lots, itineraries, loads, bottlenecks and objective."""

from collections import defaultdict
from functools import cache

from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Cell, Sheet

Cells = tuple[Cell, ...]


class LegColumns:
    """The columns that describe a leg, or a pair of nodes. They hold names only if some node has one."""

    def __init__(self, view: PlanView) -> None:
        self._view = view
        self.names = ("leg", *self.end_names("from", "to"), "track", "trip", "depart", "arrive")
        self.of = cache(self._cells)

    def end_names(self, first: str, second: str) -> tuple[str, ...]:
        return (first, f"{first}_name", second, f"{second}_name") if self._view.names else (first, second)

    def ends(self, first: str, second: str) -> Cells:
        names = self._view.names
        return (first, names.get(first), second, names.get(second)) if names else (first, second)

    def _cells(self, name: str) -> Cells:
        leg, full = self._view.legs[self._view.leg_rows[name]], self._view.times.full
        return name, *self.ends(leg.from_, leg.to), leg.track, leg.trip, full(leg.depart), full(leg.arrive)


def plan_tables(view: PlanView) -> list[Sheet]:
    """What `--csv` writes besides the tables to hand over."""
    result, legs = view.result, LegColumns(view)
    aboard = defaultdict(list)
    for plan in result.cargo:
        for leg in plan.legs:
            aboard[leg].append(plan.id)
    loads = [(*legs.of(row.leg), row.load, row.capacity, "|".join(aboard[row.leg])) for row in result.loads]
    full = [
        (rank, *legs.of(row.leg), row.load, row.capacity, row.price, "|".join(aboard[row.leg]))
        for rank, row in enumerate(result.bottlenecks, 1)
    ]
    weights = dict(view.instance.weights)
    parts = [(name, value, weights[name], value * weights[name]) for name, value in result.components or ()]
    return [
        _cargo(view, legs),
        _itineraries(view, legs),
        Sheet("loads", (*legs.names, "load", "capacity", "cargo"), loads),
        Sheet("bottlenecks", ("rank", *legs.names, "load", "capacity", "price", "cargo"), full),
        Sheet("components", ("part", "value", "weight", "weighted"), parts),
    ]


def _cargo(view: PlanView, legs: LegColumns) -> Sheet:
    rows, full = [], view.times.full
    for (lot, plan), rides in zip(view.lots, view.rides, strict=True):
        depart = view.legs[rides[0].first].depart if rides else None
        rows.append(
            (
                lot.id,
                *legs.ends(lot.origin, lot.destination),
                lot.weight,
                plan.status,
                *map(full, (lot.ready, depart, plan.arrival, plan.expected_arrival)),
                ">".join(plan.legs),
                plan.reason,
                ">".join(view.train(ride.first) for ride in rides),
                lot.priority,
                full(lot.due_time),
                view.instance.span(plan.lateness) if plan.lateness else None,
            )
        )
    columns = "weight status ready depart arrival expected_arrival legs reason trains priority due lateness"
    return Sheet("cargo", ("id", *legs.end_names("origin", "destination"), *columns.split()), rows)


def _itineraries(view: PlanView, legs: LegColumns) -> Sheet:
    rows = []
    for (lot, plan), rides in zip(view.lots, view.rides, strict=True):
        boards = {view.legs[ride.first].id: "transfer" if k else "start" for k, ride in enumerate(rides)}
        rows += [
            (lot.id, step, *legs.of(leg), boards.get(leg, "stay aboard"))
            for step, leg in enumerate(plan.legs, 1)
        ]
    return Sheet("itineraries", ("cargo", "step", *legs.names, "boarding"), rows)
