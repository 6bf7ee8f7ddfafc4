"""`graphops run`."""

import os
from pathlib import Path
from typing import Any

import click

from graphops.cli.shared import FILE, PATH, Decorator, number_option, solving_options

_BESIDE_RESULT = os.devnull
"""Stands for a flag given with no folder."""


def _folder_option(flag: str, help: str) -> Decorator:
    return click.option(flag, type=PATH, is_flag=False, flag_value=_BESIDE_RESULT, metavar="[DIR]", help=help)


@click.command("run")
@click.argument("folders", nargs=-1, required=True, type=PATH, metavar="FOLDER...")
@click.option("-o", "--output", type=PATH, metavar="DIR", help="Write each result, and summary.json, here.")
@_folder_option("--csv", "Also write each result's tables: beside it, or below DIR.")
@_folder_option("--report", "Also write each result's report.html: beside it, or below DIR.")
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
    for name in ("csv", "report"):
        if options[name] == Path(_BESIDE_RESULT):
            if options["output"] is None:
                raise click.UsageError(f"give --{name} a folder, or give -o")
            options[name] = options["output"]
    raise click.exceptions.Exit(run_folders(folders, **options))
