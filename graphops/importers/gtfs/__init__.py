"""`import gtfs`: a public timetable as a `schedule` instance."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from graphops.files.atomic import check_folder_writable
from graphops.files.csv_writer import csv_text
from graphops.files.limits import paused_gc
from graphops.importers.folder import write_folder, yaml_text
from graphops.importers.gtfs.calendar import Horizon, read_calendar, read_zone
from graphops.importers.gtfs.cargo import EMPTY_CARGO, prepare_cargo
from graphops.importers.gtfs.feed import Feed
from graphops.importers.gtfs.legs import FeedLeg, runs_of
from graphops.importers.gtfs.stations import read_stations
from graphops.importers.gtfs.stop_times import StopTimes, clock
from graphops.importers.gtfs.trips import RAIL, read_trips
from graphops.importers.gtfs.vehicles import Vehicles
from graphops.importers.gtfs.via import ViaFinder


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


@dataclass(frozen=True)
class Imported:
    """What an import wrote."""

    legs: int
    trips: int
    nodes: int
    with_via: int
    unplaced: int
    warnings: list[str]


def import_gtfs(request: Request) -> Imported:
    """Write the instance folder, or nothing if the feed or the cargo is at fault."""
    check_folder_writable(request.folder)
    with paused_gc(), closing(Feed(request.feed, request.settings.get("encoding"))) as feed:
        stations = read_stations(feed, request.merge_by_name)
        calendar = read_calendar(feed)
        horizon = Horizon(request.date, request.days, read_zone(feed))
        trips, listed = read_trips(feed, request.route_types)
        via = ViaFinder(feed, stations)
        runs = runs_of(feed, trips, StopTimes(feed, trips, listed, stations), calendar, horizon, via.observe)
        vehicles = Vehicles(feed, runs)
        span = {"start": horizon.start, "horizon": str(horizon.seconds // 60)}
        cargo_name, cargo_files = "cargo.csv", EMPTY_CARGO
        if request.cargo:
            cargo = request.cargo if isinstance(request.cargo, str) else request.cargo[0]
            cargo_name, cargo_files = prepare_cargo(cargo, stations, span | request.settings)
        unplaced, legs = via.fill(runs), vehicles.legs()
        files = {
            "instance.yaml": _instance_text(request, span, cargo_name),
            "legs.csv": _legs_text(legs, request.capacity),
            "nodes.csv": csv_text(("id", "name", "lat", "lon"), stations.nodes.values()),
        }
    templates = () if request.cargo else EMPTY_CARGO
    notes = write_folder(request.folder, {**files, **cargo_files}, request.force, templates)
    counts = (
        len(legs),
        len({leg.trip for leg in legs}),
        len(stations.nodes),
        sum(bool(leg.via) for leg in legs),
    )
    return Imported(*counts, unplaced, feed.warnings() + notes)


def _legs_text(legs: list[FeedLeg], capacity: float) -> str:
    rows = (
        (
            *(leg.id, leg.origin, leg.destination, clock(leg.depart), clock(leg.arrive), capacity, leg.trip),
            *(leg.train, None if leg.load else "no", None if leg.unload else "no", ">".join(leg.via)),
            "yes" if leg.runs_on else None,
        )
        for leg in legs
    )
    header = (
        "id",
        "from",
        "to",
        "depart",
        "arrive",
        "capacity",
        "trip",
        "train",
        "load",
        "unload",
        "via",
        "runs_on",
    )
    return csv_text(header, rows)


def _instance_text(request: Request, span: dict[str, str], cargo: str) -> str:
    feed = request.feed.absolute().name
    weights = {"moving": 1, "dwell": 1, "origin_wait": 1, "remaining": 1.5, "transfers": 15, "lateness": 5}
    heading = (
        f"Imported from the GTFS feed {feed}; the feed's licence covers legs.csv and nodes.csv.\n"
        "Plan it with: graphops schedule FOLDER"
    )
    entries = [
        ("kind", "schedule", ""),
        ("name", f"{feed}, {request.date}", ""),
        *((name, value, "") for name, value in request.settings.items()),
        ("time_unit", "min", "Times count from `start`, so 25:30 is half past one on the next day."),
        ("start", span["start"], ""),
        ("horizon", int(span["horizon"]), ""),
        ("legs", "legs.csv", f"GTFS has no capacities: every leg was given {request.capacity:g}."),
        ("nodes", "nodes.csv", ""),
        ("cargo", cargo, "One row a lot. Origin and destination are ids from nodes.csv."),
        ("min_dwell", 15, "The rest are planning settings to edit. Shortest stop to change trains:"),
        ("weights", weights, "What a minute of each kind weighs, and what one change of train does."),
    ]
    return yaml_text(heading, entries)
