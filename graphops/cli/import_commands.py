"""The commands under `graphops import`, which turn a public format into an instance folder."""

import math
import sys
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import click

from graphops.cli.options import PATH
from graphops.cli.streams import invocation, is_terminal, say, warn
from graphops.io.files.atomic import check_folder_writable

_output = click.option(
    "-o", "--output", type=PATH, required=True, metavar="DIR", help="The instance folder to write."
)
_force = click.option(
    "--force", is_flag=True, help="Replace files in DIR that you edited; they are kept as .bak."
)

_KEPT: dict[str, Any] = {"capacity": 100.0, "route_types": "rail", "merge_by_name": False, "limits": ""}
"""The options of `import gtfs` that a folder remembers, with their defaults."""


def _day(_: click.Context, __: click.Parameter, text: str) -> date:
    if (word := text.strip().lower()) in ("today", "tomorrow"):
        return date.today() + timedelta(days=1 if word == "tomorrow" else 0)
    for form in ("%Y-%m-%d", "%Y%m%d"):
        with suppress(ValueError):
            if 1900 < (day := datetime.strptime(word, form).date()).year < 9000:
                return day
    raise click.BadParameter(f"{text!r} is not a date such as 2026-03-11, nor today or tomorrow")


def _columns(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, list[str]]:
    pairs = [text.partition("=") for text in given]
    if not all(name.strip() and headers.strip() for name, _, headers in pairs):
        raise click.BadParameter("expected the like of origin=From, or ready=Date+Time")
    return {name.strip(): [part.strip() for part in headers.split("+")] for name, _, headers in pairs}


def _limits(text: str) -> dict[str, float]:
    """Read `length=200;dangerous=no`, as a folder remembers the --limit options."""
    from graphops.io.files.cells import column_key
    from graphops.schema.network.limits import MOST_LIMITS
    from graphops.schema.network.network import Cargo

    taken = set(map(column_key, Cargo.column_names()))
    limits: dict[str, float] = {}
    for given in text.split(";") if text.lower() != "none" else ():
        name, _, amount = (part.strip() for part in given.partition("="))
        try:
            figure = 0.0 if amount.lower() == "no" else float(amount)
        except ValueError:
            figure = math.nan
        if not (name and 0 <= figure < math.inf):
            problem = f"{given!r} is not the like of length=200 or dangerous=no"
        elif column_key(name) in taken:
            problem = f"{name!r} is given twice, or has a meaning already; for weight, give --capacity"
        elif len(limits) == MOST_LIMITS:
            problem = f"at most {MOST_LIMITS} limits may be given"
        else:
            limits[name] = figure
            taken.add(column_key(name) or name)
            continue
        raise click.BadParameter(problem, param_hint="--limit")
    return limits


@click.command("gtfs")
@click.argument("feed", type=PATH)
@click.option(
    "--date",
    required=True,
    callback=_day,
    metavar="YYYY-MM-DD",
    help="The first day to plan: a date, today or tomorrow.",
)
@click.option(
    "-o", "--output", "folder", required=True, type=PATH, metavar="DIR", help="The folder to write."
)
@click.option("--days", type=click.IntRange(1, 366), default=1, metavar="N", help="Days to plan. Default: 1.")
@click.option(
    "--capacity",
    type=click.FloatRange(0),
    metavar="WEIGHT",
    help="Capacity of every leg, in the unit of the cargo's weight. Default: 100.",
)
@click.option(
    "--limit",
    "limits",
    multiple=True,
    metavar="NAME=AMOUNT",
    help="The most of the cargo's column NAME that any leg takes, as in length=200. May be repeated; "
    "none drops those of the last import.",
)
@click.option(
    "--cargo",
    multiple=True,
    metavar="FILE",
    help="A cargo table (CSV, TSV or XLSX) to check and include. May be given more than once.",
)
@click.option(
    "--column",
    "columns",
    multiple=True,
    callback=_columns,
    metavar="NAME=HEADER",
    help="What a cargo table calls a column, as in origin=From or ready=Date+Time. May be repeated.",
)
@click.option(
    "--route-types",
    multiple=True,
    metavar="TYPES",
    help="GTFS route types, such as 0,3,100-117, or all. Default: rail (2,100-117).",
)
@click.option(
    "--merge-by-name/--no-merge-by-name", default=None, help="Make stations of the same name one node."
)
@click.option("--encoding", metavar="NAME", help="The encoding of files that are not Unicode.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The cargo table's decimal mark.")
@click.option(
    "--date-order", type=click.Choice(["dmy", "mdy"]), help="The cargo table's order of day and month."
)
@click.option(
    "--times", type=click.Choice(["numbers", "clock", "days"]), help="What 8.30 is in a cargo table."
)
@click.option("--force", is_flag=True, help="Replace files that you edited, and keep them as .bak.")
def gtfs(feed: Path, date: date, folder: Path, **options: Any) -> None:
    """Turn a GTFS timetable, zipped or in a folder, into a schedule instance.

    Importing again into a folder keeps its cargo, its settings, and the last --capacity, --limit,
    --route-types and --merge-by-name, unless you give others.
    """
    from graphops.importers.folder import remembered
    from graphops.importers.gtfs import Request, import_gtfs
    from graphops.importers.gtfs.trips import parse_route_types
    from graphops.io.files.encoding import is_encoding

    settings = {name: value for name in ("encoding", "decimal", "date_order") if (value := options.pop(name))}
    if (options["columns"] or options["times"]) and not options["cargo"]:
        raise click.UsageError("--column and --times are for the tables given with --cargo")
    if not is_encoding(settings.get("encoding", "utf-8")):
        raise click.BadParameter("expected the like of windows-1251 or iso-8859-2", param_hint="--encoding")
    given: dict[str, Any] = {name: options.pop(name) for name in _KEPT}
    given["route_types"] = ",".join(given["route_types"]) or None
    given["limits"] = ";".join(given["limits"]) or None
    earlier = {
        name: value for name, value in remembered(folder).items() if type(value) is type(_KEPT.get(name))
    }
    chosen: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    kept: dict[str, Any] = {**_KEPT, **earlier, **chosen}
    if not math.isfinite(kept["capacity"]):
        raise click.BadParameter("expected a finite number", param_hint="--capacity")
    try:
        types = parse_route_types(kept["route_types"])
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--route-types") from None
    options |= kept | {"route_types": types, "limits": _limits(kept["limits"]) if kept["limits"] else None}
    if kept["limits"].lower() == "none":
        kept["limits"] = ""
    done = import_gtfs(Request(feed, date, folder, settings=settings, remember=kept, **options))
    warn(done.warnings)
    if not is_terminal(sys.stderr) and not invocation().verbose:
        return
    say(f"Wrote {done.legs:,} legs of {done.trips:,} trips and {done.nodes:,} nodes to {folder}.")
    say(f"Legs that pass stations nonstop: {done.with_via:,}. Not placed on a line: {done.unplaced:,}.")
    reused = [f"{name} {kept[name]}" for name in _KEPT if name not in chosen and kept[name] != _KEPT[name]]
    if reused:
        say(f"As in the last import: {', '.join(reused)}.")
    then = "" if options["cargo"] or earlier else f"list the lots in {folder / 'cargo.csv'}, then "
    step = f"replan {folder} PLAN --now TIME" if done.for_replan else f"schedule {folder}"
    say(f"Next: {then}graphops {step}")


@click.command("fra")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@_output
@_force
def fra(files: tuple[str, ...], output: Path, force: bool) -> None:
    """Turn US FRA accident files (Form 6180.54) into a derail-fit instance.

    Keeps each derailment of a freight train on main track once, and counts the other rows by reason.
    FILE is CSV or XLSX, with legacy or long column names.
    """
    from graphops.importers.folder import write_folder
    from graphops.importers.fra import import_fra
    from graphops.io.files.tables import split_sheet

    check_folder_writable(output)
    imported = import_fra(files)
    notes = write_folder(output, imported.folder(), force, inputs=[split_sheet(name)[0] for name in files])
    warn(imported.warnings)
    for line in (*imported.tally(), *notes, f"next: graphops derail-fit {output} -o model.json"):
        say(line)


def _bounding_box(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    try:
        south, west, north, east = map(float, text.split(","))
    except ValueError:
        raise click.BadParameter("expected four numbers, such as 48.20,15.61,48.22,15.64") from None
    if not (-90 <= south < north <= 90 and abs(west) <= 180 and abs(east) <= 180):
        raise click.BadParameter("expected SOUTH,WEST,NORTH,EAST in degrees, with south below north")
    if west >= east and not west > 0 > east:
        raise click.BadParameter("expected SOUTH,WEST,NORTH,EAST, with west below east")
    return south, west, north, east


@click.command("osm")
@click.argument("file", type=PATH)
@_output
@click.option(
    "--bbox", callback=_bounding_box, metavar="S,W,N,E", help="Keep only this box; degrees, as in Overpass."
)
@click.option(
    "--railway",
    multiple=True,
    metavar="KIND",
    help="The kind of track to take, such as narrow_gauge; repeat it for several. Default: rail.",
)
@_force
def osm(
    file: Path, output: Path, bbox: tuple[float, ...] | None, railway: tuple[str, ...], force: bool
) -> None:
    """Turn an OpenStreetMap track layout into a station-route instance.

    FILE is Overpass JSON or OSM XML, plain or packed with gzip or bzip2. The instance has no occupancy
    and one sample train, so it solves as it is. boundaries.csv lists where trains can enter and leave.
    """
    from graphops.importers.osm import Box, import_osm

    check_folder_writable(output)
    kinds = [kind for given in railway for kind in given.lower().replace(",", " ").split()] or ["rail"]
    done = import_osm(file, output, Box(*bbox) if bbox else None, force, kinds)
    warn(done.warnings)
    if is_terminal(sys.stderr) or invocation().verbose:
        tables = f"{done.tracks:,} tracks, {done.forbidden_turns:,} forbidden turns"
        say(f"Wrote {tables} and {done.boundaries:,} boundaries to {output}.")
        say(f"Next: graphops station-route {output}")


@click.command("crossings")
@click.argument("file")
@_output
@click.option(
    "--upgrades",
    metavar="FILE",
    help="The upgrades on offer: from, to, cost, effectiveness. Without it, DIR gets a table to fill in.",
)
@click.option(
    "--budget", type=click.FloatRange(0, 1e30), metavar="AMOUNT", help="The most that may be spent."
)
@click.option("--encoding", metavar="NAME", help="The code page of files that are not Unicode.")
@_force
def crossings(
    file: str, output: Path, upgrades: str | None, budget: float | None, encoding: str | None, force: bool
) -> None:
    """Turn Transport Canada's Grade Crossings Inventory into a crossing-invest instance.

    Keeps each public crossing with its count of collisions, and counts the other rows by reason.
    FILE is CSV or XLSX.
    """
    from graphops.importers.crossings import UPGRADES, CrossingsImport
    from graphops.importers.crossings.inventory import read_crossings
    from graphops.importers.crossings.upgrades import read_offers
    from graphops.importers.folder import earlier_keys, write_folder
    from graphops.io.files.encoding import is_encoding
    from graphops.io.files.tables import split_sheet

    if encoding and not is_encoding(encoding):
        raise click.BadParameter(f'"{encoding}" is not a known encoding', param_hint="--encoding")
    if budget is not None and math.isnan(budget):
        raise click.BadParameter("is not a number", param_hint="--budget")
    check_folder_writable(output)
    inventory = read_crossings(file, encoding)
    offers = read_offers(upgrades, inventory.systems, inventory.warnings, encoding) if upgrades else None
    to_do = [] if offers or (output / UPGRADES).exists() else [f"fill in {output / UPGRADES}"]
    if budget is None and not earlier_keys(output):
        to_do.append(f"set budget in {output / 'instance.yaml'}")
    notes = write_folder(
        output,
        CrossingsImport(inventory, offers, budget).folder(),
        force,
        templates=[] if offers else [UPGRADES],
        inputs=[split_sheet(name)[0] for name in (file, upgrades) if name],
        sets=[] if budget is None else ["budget"],
    )
    warn(inventory.warnings)
    steps = ", then ".join([*to_do, f"graphops crossing-invest {output}"])
    for line in (*inventory.tally(), *notes, f"next: {steps}"):
        say(line)
