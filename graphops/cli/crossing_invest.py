"""`graphops crossing-invest`."""

from typing import Any

import click

from graphops.cli.shared import run_solver, shared_options


@click.command("crossing-invest")
@click.argument("instance")
@click.option(
    "--frontier",
    type=int,
    metavar="N",
    help="Also find the best plan at N budgets, from 0 to the cost of the safest plan.",
)
@shared_options(
    "time_limit", "gap", "threads", "seed", "solver", "write_model", methods=("auto", "milp", "chernoff")
)
def command(instance: str, **options: Any) -> None:
    """Choose the protection of each level crossing, within a budget."""
    run_solver("crossing-invest", instance, **options)
