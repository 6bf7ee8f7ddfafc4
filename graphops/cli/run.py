"""`graphops run`."""

from pathlib import Path
from typing import Any

import click

from graphops.cli.shared import FILE, PATH, number_option, solving_options


@click.command("run")
@click.argument("folders", nargs=-1, required=True, type=PATH, metavar="FOLDER...")
@click.option("-o", "--output", type=PATH, metavar="DIR", help="Write each result, and summary.json, here.")
@number_option("--jobs", click.IntRange(1), "N", "Instances at a time. Default: one for each core.")
@click.option("--check", is_flag=True, help="Compare each result with the expected.json beside its instance.")
@click.option("--update", is_flag=True, help="Write expected.json from each result.")
@click.option("--force", is_flag=True, help="Solve again even if nothing has changed.")
@click.option("--junit", type=FILE, metavar="FILE", help="Also write a JUnit XML report.")
@click.option("--scheduler", metavar="ADDRESS", help="Solve on the Dask cluster with this scheduler.")
@click.option(
    "--strict", is_flag=True, help="Fail a plan that leaves something out, and a check with no expected.json."
)
@click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON, even on a terminal.")
@solving_options("time_limit", "gap", "threads", "seed", "solver")
def command(folders: tuple[Path, ...], **options: Any) -> None:
    """Solve every instance below some folders.

    Each instance.yaml is solved in a worker process, so one that fails never stops the others.
    """
    from graphops.cli.run_flow import run_folders

    if options["check"] and options["update"]:
        raise click.UsageError("give --check or --update, not both")
    raise click.exceptions.Exit(run_folders(folders, **options))
