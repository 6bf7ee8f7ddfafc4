"""`graphops derail-fit`."""

from typing import Any

import click

from graphops.cli.shared import run_solver, shared_options


@click.command("derail-fit")
@click.argument("instance")
@click.option("--folds", type=int, metavar="N", help="Folds of the cross-validation (default 5).")
@shared_options("time_limit", "seed", "strict", methods=("auto",))
def command(instance: str, **options: Any) -> None:
    """Fit how many units derail, and whether they foul the next track.

    The result, saved with -o, is the model that `graphops risk` reads.
    """
    run_solver("derail-fit", instance, **options)
