"""`graphops schedule`."""

from typing import Any

import click

from graphops.cli.decompose_options import decompose_options
from graphops.cli.shared import run_solver, shared_options


@click.command("schedule")
@click.argument("instance")
@shared_options(
    "time_limit", "gap", "threads", "seed", "solver", "write_model", "strict",
    methods=("auto", "milp", "decompose"),
)  # fmt: skip
@decompose_options
def command(instance: str, **options: Any) -> None:
    """Choose the timetabled legs that each cargo rides.

    The method auto is column generation: it always has a plan, and proves how far from the best it can
    be. milp gives one Pyomo model to the solver. decompose is the rolling algorithm.
    """
    run_solver("schedule", instance, **options)
