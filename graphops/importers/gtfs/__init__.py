"""`import gtfs`: a public timetable as a `schedule` instance."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

from graphops.core.wording import some_ids
from graphops.errors import InputError
from graphops.importers.folder import earlier_keys, write_folder, yaml_text
from graphops.importers.gtfs.calendar import Horizon, read_calendar, read_zone
from graphops.importers.gtfs.cargo import AS_A_REPLAN, CargoFile, CargoImport, empty_cargo
from graphops.importers.gtfs.feed import Feed
from graphops.importers.gtfs.legs import FeedLeg, beyond_the_horizon, runs_of
from graphops.importers.gtfs.stations import Stations, read_stations
from graphops.importers.gtfs.stop_times import StopTimes, clock
from graphops.importers.gtfs.trips import RAIL, read_trips
from graphops.importers.gtfs.vehicles import Vehicles
from graphops.importers.gtfs.via import ViaFinder
from graphops.io.files.atomic import check_folder_writable
from graphops.io.files.csv_writer import csv_text
from graphops.io.files.limits import paused_gc
from graphops.io.files.tables import split_sheet
from graphops.io.loading import load_instance
from graphops.io.loading.totals import is_label
from graphops.schema.network.network import Network

_ESTIMATES = "after_horizon.csv"
_NOTATION = ("encoding", "decimal", "date_order", "times", "time_unit")
_WEIGHTS = {"moving": 1, "dwell": 1, "origin_wait": 1, "remaining": 1.5, "transfers": 15, "lateness": 5}


@dataclass(frozen=True)
class Request:
    """What to import from a feed, and where to."""

    feed: Path
    date: date
    folder: Path
    capacity: float
    days: int = 1
    cargo: str | Sequence[str] | None = None
    route_types: frozenset[int] | None = RAIL
    """None stands for all."""
    merge_by_name: bool = False
    force: bool = False
    settings: dict[str, str] = field(default_factory=dict)
    """`encoding`, `decimal` and `date_order`, as in an instance."""
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """What the cargo tables call their columns, as under a table's `columns`."""
    times: str | None = None
    """Their `times`, likewise."""
    limits: Mapping[str, float] | None = None
    """For a column of the cargo, the most of it that any leg takes. None leaves the instance's own."""
    remember: Mapping[str, object] | None = None
    """The options for the next import into this folder to start from."""

    @property
    def limit_columns(self) -> dict[str, str]:
        """The instance's `limits`: the column of the legs for each limit."""
        return {name: f"max_{name}" for name in self.limits or ()}

    @property
    def cargo_tables(self) -> Sequence[str]:
        """The paths in `cargo`."""
        return [self.cargo] if isinstance(self.cargo, str) else self.cargo or ()


@dataclass(frozen=True)
class Imported:
    """What an import wrote."""

    legs: int
    trips: int
    nodes: int
    with_via: int
    unplaced: int
    warnings: list[str]
    for_replan: bool
    """Whether it has lots that were ready before its first day."""


def import_gtfs(request: Request) -> Imported:
    """Write the instance folder, or nothing if the feed or the cargo is at fault."""
    check_folder_writable(request.folder)
    earlier = earlier_keys(request.folder)
    notation = {key: earlier[key] for key in _NOTATION if earlier.get(key)} | request.settings
    with paused_gc(), closing(Feed(request.feed, notation.get("encoding"))) as feed:
        stations = read_stations(feed, request.merge_by_name)
        calendar = read_calendar(feed)
        horizon = Horizon(request.date, request.days, read_zone(feed))
        trips, listed = read_trips(feed, request.route_types)
        via = ViaFinder(feed, stations)
        runs = runs_of(feed, trips, StopTimes(feed, trips, listed, stations), calendar, horizon, via.observe)
        unplaced = via.fill(runs)
        vehicles = Vehicles(feed, runs, stations.node_of)
        span = _span(horizon, notation.get("time_unit", "min"))
        cargo = empty_cargo(request.limit_columns)
        if request.cargo_tables:
            trains = vehicles.arriving()
            tables = CargoImport(
                stations, span | notation, trains, request.columns, request.times, request.limit_columns
            )
            cargo = tables.prepare(request.cargo_tables)
        legs = vehicles.legs()
        sets_estimates = earlier.get("estimates", _ESTIMATES) == _ESTIMATES
        estimates = list(dict.fromkeys(beyond_the_horizon(runs))) if sets_estimates else []
        files = {
            "instance.yaml": _instance_text(request, span, stations, cargo, bool(estimates)),
            "legs.csv": _legs_text(legs, request),
            "nodes.csv": csv_text(("id", "name", "lat", "lon"), stations.nodes.values()),
            cargo.name: cargo.content,
        }
        if estimates:
            files[_ESTIMATES] = csv_text(("from", "to", "travel"), estimates)
    sets = ["start", "horizon", "timezone", *request.settings]
    sets += ["estimates"] if sets_estimates else []
    sets += [] if request.limits is None else ["limits"]
    notes = cargo.notes + write_folder(
        request.folder,
        files,
        request.force,
        templates=() if request.cargo_tables else [cargo.name],
        inputs=[request.feed, *(split_sheet(path)[0] for path in request.cargo_tables)],
        sets=sets,
        remember=request.remember,
    )
    early = cargo.early
    try:
        early = _early_lots(request.folder) if earlier else early
    except InputError as error:
        notes.append(
            f"what was kept from the earlier import needs mending, starting with {error.problems[0]}"
        )
    if early:
        notes.append(
            f"ready before {request.date}: {some_ids(early)}; so this folder is for `replan`, with the plan "
            "that has those lots; for `schedule`, give --cargo a table without them"
        )
    return Imported(
        legs=len(legs),
        trips=len({leg.trip for leg in legs}),
        nodes=len(stations.nodes),
        with_via=sum(bool(leg.via) for leg in legs),
        unplaced=unplaced,
        warnings=feed.warnings() + notes,
        for_replan=bool(early),
    )


def _span(horizon: Horizon, time_unit: str) -> dict[str, object]:
    length = horizon.seconds // 60 if time_unit == "min" else clock(horizon.seconds)
    zone = {"timezone": horizon.zone.key} if isinstance(horizon.zone, ZoneInfo) else {}
    return {"start": horizon.start, **zone, "horizon": length}


def _early_lots(folder: Path) -> list[str]:
    """Load the folder, with all that was kept in it, and list the lots that were ready before it starts."""
    keys = earlier_keys(folder)
    is_first_plan = keys.get("kind") == "schedule" and "replan" not in keys
    instance = load_instance(folder, AS_A_REPLAN if is_first_plan else ())
    return [lot.id for lot in instance.cargo if lot.ready < 0] if isinstance(instance, Network) else []


def _legs_text(legs: list[FeedLeg], request: Request) -> str:
    capacity, figures = request.capacity, (request.limits or {}).values()

    def row(leg: FeedLeg) -> tuple[object, ...]:
        hop = (leg.id, leg.origin, leg.destination, clock(leg.depart), clock(leg.arrive), capacity)
        load, unload = None if leg.load else "no", None if leg.unload else "no"
        via, runs_on = ">".join(leg.via), "yes" if leg.runs_on else None
        labels = leg.run, leg.coupled, "|".join(leg.other_ways)
        return *hop, leg.trip, leg.train, load, unload, via, runs_on, *labels, *figures

    header = "id from to depart arrive capacity trip train load unload via runs_on run coupled other_ways"
    return csv_text([*header.split(), *request.limit_columns.values()], map(row, legs))


def _instance_text(
    request: Request, span: dict[str, object], stations: Stations, cargo: CargoFile, estimates: bool
) -> str:
    feed = request.feed.absolute().name
    heading = (
        f"Imported from the GTFS feed {feed}; the feed's licence covers legs.csv and nodes.csv.\n"
        "Plan it with: graphops schedule FOLDER"
    )
    table = f"{cargo.name}#{cargo.sheet}" if cargo.sheet else cargo.name
    # A station may be called "Total" or "SUM".
    like_totals = any(is_label(node.id) or is_label(node.name or "") for node in stations.nodes.values())
    nodes = {"file": "nodes.csv", "totals": "keep"} if like_totals else "nodes.csv"
    beyond = ("estimates", _ESTIMATES, "For the stations that trains reach only after the horizon.")
    limits = (
        "limits",
        request.limit_columns,
        "For a column of the cargo, the column of the legs that limits it.",
    )
    entries = [
        ("kind", "schedule", ""),
        ("name", f"{feed}, {request.date}", ""),
        *((name, value, "") for name, value in request.settings.items()),
        ("time_unit", "min", "Times count from `start`, so 25:30 is half past one on the next day."),
        *((name, value, "") for name, value in span.items()),
        ("legs", "legs.csv", f"GTFS has no capacities: every leg was given {request.capacity:g}."),
        ("nodes", nodes, ""),
        *([beyond] if estimates else []),
        ("cargo", table, "One row a lot. Origin and destination are ids or names from nodes.csv."),
        *([limits] if request.limits else []),
        ("min_dwell", 15, "The rest are planning settings to edit. Shortest stop to change trains:"),
        ("weights", _WEIGHTS, "What a minute of each kind weighs, and what one change of train does."),
    ]
    return yaml_text(heading, entries)
