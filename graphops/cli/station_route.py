"""`graphops station-route`."""

from typing import Any

import click

from graphops.cli.shared import number_option, run_solver, shared_options


@click.command("station-route")
@click.argument("instance")
@shared_options(
    "time_limit", "gap", "threads", "seed", "solver", "write_model", "strict", methods=("auto", "milp")
)
@number_option("--max-routes", click.IntRange(1), "N", "milp: try the N shortest routes. Default: 50.")
def command(instance: str, **options: Any) -> None:
    """Route more trains through an occupied station.

    Each train, in the order given, gets the earliest exit, or is told who is in its way. auto is exact over
    all routes; milp solves a model for each candidate route. Both use one core and leave no gap.
    --csv writes occupancy.csv with the new trains in it, ready to be the next input.
    """
    run_solver("station-route", instance, **options)
