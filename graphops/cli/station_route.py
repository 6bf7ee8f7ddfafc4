"""`graphops station-route`."""

from typing import Any

import click

from graphops.cli.shared import number_option, run_solver, shared_options


@click.command("station-route")
@click.argument("instance")
@shared_options(
    "time_limit", "gap", "threads", "seed", "solver", "write_model", "strict", methods=("auto", "milp")
)
@click.option(
    "--order",
    type=click.Choice(("given", "best")),
    help="Place the trains in turn, or choose who goes first at each place. Default: given.",
)
@number_option("--max-routes", click.IntRange(1), "N", "Routes of a train in a Pyomo model. Default: 50.")
def command(instance: str, **options: Any) -> None:
    """Route more trains through an occupied station.

    Each train, in the order given, gets the earliest exit, or is told who is in its way. --order best routes
    as many trains as it can, with the least sum of exit times. auto searches all routes; milp solves Pyomo
    models over the shortest ones.
    --csv writes occupancy.csv with the new trains in it, ready to be the next input.
    """
    run_solver("station-route", instance, **options)
