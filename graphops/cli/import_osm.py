"""`graphops import osm`."""

import sys
from pathlib import Path

import click

from graphops.cli.shared import PATH
from graphops.cli.streams import invocation, is_terminal, say, warn


def _edges(_: click.Context, __: click.Parameter, text: str | None) -> tuple[float, ...] | None:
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
@click.option("-o", "--output", type=PATH, required=True, metavar="DIR", help="The instance folder to write.")
@click.option(
    "--bbox", callback=_edges, metavar="S,W,N,E", help="Keep only this box; degrees, as in Overpass."
)
@click.option(
    "--railway",
    multiple=True,
    metavar="KIND",
    help="The kind of track to take, such as narrow_gauge; repeat it for several. Default: rail.",
)
@click.option("--force", is_flag=True, help="Replace files in DIR that you edited; they are kept as .bak.")
def command(
    file: Path, output: Path, bbox: tuple[float, ...] | None, railway: tuple[str, ...], force: bool
) -> None:
    """Turn an OpenStreetMap track layout into a station-route instance.

    FILE is Overpass JSON or OSM XML, plain or packed with gzip or bzip2. The instance has no occupancy
    and one sample train, so it solves as it is. boundaries.csv lists where trains can enter and leave.
    """
    from graphops.importers.osm import Box, import_osm
    from graphops.io.files.atomic import check_folder_writable

    check_folder_writable(output)
    kinds = [kind for given in railway for kind in given.lower().replace(",", " ").split()] or ["rail"]
    done = import_osm(file, output, Box(*bbox) if bbox else None, force, kinds)
    warn(done.warnings)
    if is_terminal(sys.stderr) or invocation().verbose:
        tables = f"{done.tracks:,} tracks, {done.forbidden_turns:,} forbidden turns"
        say(f"Wrote {tables} and {done.boundaries:,} boundaries to {output}.")
        say(f"Next: graphops station-route {output}")
