"""What `schedule` shows of its result."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from graphops.report.content import Cell, Sheet, Summary
from graphops.schema.schedule import Network
from graphops.schema.schedule_result import CargoPlan, ScheduleResult

Row = tuple[Cell, ...]
_STATUSES = {"delivered": "delivered", "en_route": "en route", "waiting": "waiting", "refused": "refused"}
_TIMES = ("moving", "dwell", "origin_wait", "remaining")


class Names:
    """Looks up what a result gives only by id."""

    def __init__(self, instance: Network) -> None:
        self.legs = {leg.id: leg for leg in instance.legs}
        self.nodes = {node.id: node.name for node in instance.nodes if node.name}
        self._clock = instance.clock

    def node(self, node: str) -> str:
        name = self.nodes.get(node, node)
        return node if name == node else f"{name} ({node})"

    def between(self, start: str, end: str) -> str:
        return f"{self.node(start)} to {self.node(end)}"

    def time(self, time: float | None) -> str | None:
        return None if time is None else self._clock(time)

    def end_columns(self, first: str, second: str) -> tuple[str, ...]:
        return (first, f"{first}_name", second, f"{second}_name") if self.nodes else (first, second)

    def ends(self, first: str, second: str) -> Row:
        return (
            (first, self.nodes.get(first), second, self.nodes.get(second)) if self.nodes else (first, second)
        )

    def leg_columns(self) -> tuple[str, ...]:
        return ("leg", *self.end_columns("from", "to"), "track", "trip", "depart", "arrive")

    def leg(self, name: str) -> Row:
        leg, clock = self.legs[name], self._clock
        return (
            name,
            *self.ends(leg.from_, leg.to),
            leg.track,
            leg.trip,
            clock(leg.depart),
            clock(leg.arrive),
        )


def summary(instance: Network, result: ScheduleResult) -> Summary:
    if not result.has_plan:
        return Summary("There is no plan." if result.status == "infeasible" else "No plan was found.")
    names = Names(instance)
    lots = list(zip(instance.cargo, result.cargo, strict=True))
    behind = [
        (plan.id, _STATUSES[plan.status], names.between(cargo.origin, cargo.destination), plan.reason)
        for status in ("refused", "waiting")
        for cargo, plan in lots
        if plan.status == status
    ]
    full = [
        (
            load.leg,
            names.between((leg := names.legs[load.leg]).from_, leg.to),
            names.time(leg.depart),
            f"{load.load:g}/{load.capacity:g}",
            load.price,
        )
        for load in result.bottlenecks
    ]
    moving = [
        (
            plan.id,
            names.between(cargo.origin, cargo.destination),
            names.time(names.legs[plan.legs[0]].depart),
            names.time(plan.arrival) or f"about {names.time(plan.expected_arrival)}",
            len(plan.legs),
        )
        for cargo, plan in lots
        if plan.legs
    ]
    sheets = [
        Sheet("Left behind", ("Cargo", "Status", "Journey", "Why"), behind),
        Sheet("Bottlenecks", ("Leg", "Run", "Departs", "Load", "Worth of a unit"), full),
        Sheet("Itineraries", ("Cargo", "Journey", "Departs", "Arrives", "Legs"), moving),
    ]
    return Summary(tally(result), _facts(instance, result), [sheet for sheet in sheets if sheet.rows])


def tally(result: ScheduleResult) -> str:
    if not result.cargo:
        return "There is no cargo to plan."
    counts = Counter[str](plan.status for plan in result.cargo)
    parts = [f"{counts[status]:,} {word}" for status, word in _STATUSES.items() if counts[status]]
    return f"Of {len(result.cargo):,} cargo: {', '.join(parts)}."


def _facts(instance: Network, result: ScheduleResult) -> list[tuple[str, Cell]]:
    facts: list[tuple[str, Cell]] = [("Legs used", f"{len(result.loads):,} of {len(instance.legs):,}")]
    if result.refused and result.refused_bound is not None and result.refused_bound < result.refused:
        facts.append(("Refusals proven necessary", result.refused_bound))
    for name, value, weight in _components(instance, result):
        if weight and value:
            amount = instance.span(value) if name in _TIMES else f"{value:,.10g}"
            facts.append((name.replace("_", " ").capitalize(), f"{amount} (weight {weight:g})"))
    return facts


def _components(instance: Network, result: ScheduleResult) -> list[tuple[str, float, float]]:
    parts = result.components.model_dump() if result.components else {}
    return [(name, value, getattr(instance.weights, name)) for name, value in parts.items()]


def tables(instance: Network, result: ScheduleResult) -> list[Sheet]:
    names = Names(instance)
    aboard = defaultdict(list)
    for plan in result.cargo:
        for leg in plan.legs:
            aboard[leg].append(plan.id)
    loads = [(*names.leg(row.leg), row.load, row.capacity, "|".join(aboard[row.leg])) for row in result.loads]
    full = [
        (rank, *names.leg(row.leg), row.load, row.capacity, row.price, "|".join(aboard[row.leg]))
        for rank, row in enumerate(result.bottlenecks, 1)
    ]
    parts = [(name, value, weight, value * weight) for name, value, weight in _components(instance, result)]
    ends = names.end_columns("origin", "destination")
    times = ("ready", "depart", "arrival", "expected_arrival")
    return [
        Sheet(
            "cargo",
            ("id", *ends, "weight", "status", *times, "legs", "reason"),
            _cargo(instance, result, names),
        ),
        Sheet(
            "itineraries",
            ("cargo", "step", *names.leg_columns(), "boarding"),
            _steps(instance, result, names),
        ),
        Sheet("loads", (*names.leg_columns(), "load", "capacity", "cargo"), loads),
        Sheet("bottlenecks", ("rank", *names.leg_columns(), "load", "capacity", "price", "cargo"), full),
        Sheet("components", ("part", "value", "weight", "weighted"), parts),
    ]


def _cargo(instance: Network, result: ScheduleResult, names: Names) -> list[Row]:
    rows: list[Row] = []
    # A result with no plan lists no cargo.
    for cargo, plan in zip(instance.cargo, result.cargo, strict=False):
        depart = names.legs[plan.legs[0]].depart if plan.legs else None
        times = map(names.time, (cargo.ready, depart, plan.arrival, plan.expected_arrival))
        ends = names.ends(cargo.origin, cargo.destination)
        rows.append((plan.id, *ends, cargo.weight, plan.status, *times, ">".join(plan.legs), plan.reason))
    return rows


def _steps(instance: Network, result: ScheduleResult, names: Names) -> list[Row]:
    legs = instance.legs
    stays = {(legs[row].id, legs[after].id) for trip in instance.trips() for row, after in pairwise(trip)}
    described = {load.leg: names.leg(load.leg) for load in result.loads}

    def steps(plan: CargoPlan) -> Iterator[Row]:
        for step, leg in enumerate(plan.legs):
            aboard = (plan.legs[step - 1], leg) in stays
            boarding = "start" if step == 0 else "stay aboard" if aboard else "transfer"
            yield (plan.id, step + 1, *(described.get(leg) or names.leg(leg)), boarding)

    return [row for plan in result.cargo for row in steps(plan)]
