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
@decompose_options
def command(instance: str, **options: Any) -> None:
    """Choose when tracks close for works, on a network or in a station.

    On a network, auto and milp choose the window and the cargo's plan together. sequential plans,
    places the window and plans again; given any of its options, the rolling algorithm does the planning.
    """
    run_solver("window", instance, **options)
