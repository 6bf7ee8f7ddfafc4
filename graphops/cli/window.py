"""`graphops window`."""

from typing import Any

import click

from graphops.cli.decompose_options import decompose_options
from graphops.cli.shared import run_solver, shared_options


@click.command("window")
@click.argument("instance")
@shared_options(
    "time_limit", "gap", "threads", "seed", "solver", "write_model", "strict",
    methods=("auto", "milp", "sequential"),
)  # fmt: skip
@click.option(
    "--alternatives", type=int, metavar="N", help="In a station: other windows to list. [default: 5]"
)
@click.option(
    "--close", nargs=2, multiple=True, metavar="A B",
    help="On a timetable: close the line between two stations, by id or name. May be given more than once.",
)  # fmt: skip
@click.option(
    "--via", multiple=True, metavar="STATION", help="With one --close: a station on the line meant."
)
@click.option("--duration", metavar="DURATION", help="On a timetable: how long the works take, such as 4h.")
@click.option("--earliest", metavar="TIME", help="On a timetable: their earliest start. Default: 0.")
@click.option("--latest", metavar="TIME", help="On a timetable: their latest end. Default: the horizon.")
@decompose_options
def command(instance: str, close: tuple[tuple[str, str], ...], via: tuple[str, ...], **options: Any) -> None:
    """Choose when tracks close for works, on a network or in a station.

    With --close and --duration, INSTANCE may be a plain schedule instance, such as an imported timetable.

    On a network, auto and milp choose the window and the cargo's plan together. sequential plans,
    places the window and plans again; given any of its options, the rolling algorithm does the planning.
    """
    from graphops.io.loading.added_works import with_works_flags

    if via and len(close) != 1:
        raise click.UsageError("--via needs exactly one --close; for more, list them in the instance")
    flags = {"close": [{"from": a, "to": b, "via": via} for a, b in close] or None}
    flags |= {name: options.pop(name) for name in ("duration", "earliest", "latest")}
    given = {name: value for name, value in flags.items() if value is not None}
    run_solver("window", instance, recast=lambda loaded: with_works_flags(loaded, given), **options)
