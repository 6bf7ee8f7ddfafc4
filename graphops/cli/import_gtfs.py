"""`graphops import gtfs`."""

import math
import sys
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import click

from graphops.cli.shared import PATH
from graphops.cli.streams import invocation, is_terminal, say, warn


def _day(_: click.Context, __: click.Parameter, text: str) -> date:
    if (word := text.strip().lower()) in ("today", "tomorrow"):
        return date.today() + timedelta(days=word == "tomorrow")
    for form in ("%Y-%m-%d", "%Y%m%d"):
        with suppress(ValueError):
            if 1900 < (day := datetime.strptime(word, form).date()).year < 9000:
                return day
    raise click.BadParameter(f"{text!r} is not a date such as 2026-03-11, nor today or tomorrow")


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
    default=100,
    metavar="WEIGHT",
    help="Capacity of every leg, in the unit of the cargo's weight. Default: 100.",
)
@click.option(
    "--cargo",
    multiple=True,
    metavar="FILE",
    help="A cargo table (CSV, TSV or XLSX) to check and include. May be given more than once.",
)
@click.option(
    "--route-types",
    multiple=True,
    metavar="TYPES",
    help="GTFS route types, such as 0,3,100-117, or all. Default: rail (2,100-117).",
)
@click.option("--merge-by-name", is_flag=True, help="Make stations of the same name one node.")
@click.option("--encoding", metavar="NAME", help="The encoding of files that are not Unicode.")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The cargo table's decimal mark.")
@click.option(
    "--date-order", type=click.Choice(["dmy", "mdy"]), help="The cargo table's order of day and month."
)
@click.option("--force", is_flag=True, help="Replace files that you edited, and keep them as .bak.")
def command(feed: Path, date: date, folder: Path, route_types: tuple[str, ...], **options: Any) -> None:
    """Turn a GTFS timetable, zipped or in a folder, into a schedule instance."""
    from graphops.files.encoding import is_encoding
    from graphops.importers.gtfs import Request, import_gtfs
    from graphops.importers.gtfs.trips import parse_route_types

    settings = {name: value for name in ("encoding", "decimal", "date_order") if (value := options.pop(name))}
    if not is_encoding(settings.get("encoding", "utf-8")):
        raise click.BadParameter("expected the like of windows-1251 or iso-8859-2", param_hint="--encoding")
    if not math.isfinite(options["capacity"]):
        raise click.BadParameter("expected a finite number", param_hint="--capacity")
    try:
        types = parse_route_types(",".join(route_types or ["rail"]))
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--route-types") from None
    done = import_gtfs(Request(feed, date, folder, route_types=types, settings=settings, **options))
    warn(done.warnings)
    if not is_terminal(sys.stderr) and not invocation().verbose:
        return
    then = "" if options["cargo"] else f"list the lots in {folder / 'cargo.csv'}, then "
    say(f"Wrote {done.legs:,} legs of {done.trips:,} trips and {done.nodes:,} nodes to {folder}.")
    say(f"Next: {then}graphops schedule {folder}")
