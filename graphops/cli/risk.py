"""`graphops risk`."""

from typing import Any

import click

from graphops.cli.shared import run_solver, shared_options


@click.command("risk")
@click.argument("instance")
@click.option(
    "--frontier",
    type=int,
    metavar="N",
    help="For a route with `optimize`: also find the least risk at N running times.",
)
@shared_options("time_limit", "gap", "threads", "solver", "write_model", methods=("auto", "milp"))
def command(instance: str, **options: Any) -> None:
    """How likely and how costly an accident is, and at which speeds least.

    INSTANCE is a route-risk or a side-collision instance.
    """
    run_solver("risk", instance, **options)
