"""The commands that serve every kind alike: `example`, `schema` and `run`."""

import os
import re
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from graphops.cli.options import (
    FILE,
    FILE_OR_DASH,
    PATH,
    Decorator,
    number_option,
    period_options,
    solving_options,
)
from graphops.cli.streams import say, to_stdout
from graphops.core.kinds import KINDS
from graphops.errors import InputError, Problem
from graphops.io.files import atomic

_PACKAGE = Path(__file__).resolve().parent.parent
_STARTERS = {"week": ("schedule", "week")} | {kind: (kind, "starter") for kind in KINDS}
"""The kind of each starter, and its folder among that kind's instances."""


@click.command("example", epilog=f"KIND is one of: {', '.join(_STARTERS)}.")
@click.argument("name", type=click.Choice(list(_STARTERS)), metavar="KIND")
@click.argument("folder", type=PATH, metavar="DIR")
def example(name: str, folder: Path) -> None:
    """Write a commented starter instance.

    `week` is a freight operator's train plan and order book. All data is synthetic. No file in DIR is ever
    overwritten.
    """
    kind, starter = _STARTERS[name][0], _starter_folder(*_STARTERS[name])
    files = sorted(path.relative_to(starter) for path in starter.rglob("*") if path.is_file())
    if taken := [folder / file for file in files if os.path.lexists(folder / file)]:
        raise InputError(Problem("already exists; name a new or empty folder", str(taken[0])))
    atomic.check_folder_writable(folder)
    with ExitStack() as all_or_none:
        for file in files:
            atomic.make_folder((folder / file).parent)
            scratch = all_or_none.enter_context(atomic.replacing(folder / file))
            scratch.write_bytes(_in_newest_format((starter / file).read_bytes()))
    solve = f"graphops {KINDS[kind].command} {shlex.quote(str(folder))}"
    say(f"wrote {folder / 'instance.yaml'} and its tables; solve it with: {solve}")


def _in_newest_format(content: bytes) -> bytes:
    from graphops.schema.instance import FORMAT

    content = re.sub(rb"(?m)^version: .*\n", b"", content)
    return re.sub(rb"(?m)^kind: .*\n", rb"\g<0>version: %d\n" % FORMAT, content, count=1)


def _starter_folder(kind: str, name: str) -> Path:
    """Find a kind's starter: a wheel has it inside the package, and a checkout beside it."""
    inside = _PACKAGE / "instances"
    starter = (inside if inside.is_dir() else _PACKAGE.parent / "instances") / kind / name
    if not starter.is_dir():
        raise FileNotFoundError(f"this installation lacks {starter}")
    return starter


@click.command("schema", epilog=f"KIND is one of: {', '.join(KINDS)}; or quote, which has only a result.")
@click.argument("kind", type=click.Choice([*KINDS, "quote"]), metavar="KIND")
@click.option("--result", is_flag=True, help="The schema of the result, not of the instance.")
@click.option("-o", "--output", type=FILE_OR_DASH, metavar="FILE", help="Write the schema to this file.")
def schema(kind: str, result: bool, output: Path | None) -> None:
    """Print the JSON Schema of a kind of instance, or of its result."""
    from graphops.core.json_schemas import schema_text
    from graphops.io.files.protection import check_outputs

    text = schema_text(kind, "result" if result or kind not in KINDS else "instance")
    if output is None or str(output) == "-":
        to_stdout(text)
    else:
        atomic.check_writable(output)
        check_outputs([("-o", output)])
        atomic.write_text(output, text)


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
@period_options
def run(folders: tuple[Path, ...], **options: Any) -> None:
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
