"""`graphops validate`."""

import shutil
import sys
import textwrap
from pathlib import Path
from typing import Any

import click

from graphops.cli.shared import json_options
from graphops.cli.streams import complain_of, labelled, to_stderr, warn
from graphops.core import exits
from graphops.core.kinds import KINDS
from graphops.errors import SHOWN_PROBLEMS, InputError


@click.command("validate")
@click.argument("instances", nargs=-1, required=True, metavar="INSTANCE...")
@click.option("--strict", is_flag=True, help="Count warnings as errors.")
@json_options
def command(instances: tuple[str, ...], strict: bool, output: Path | None, as_json: bool) -> None:
    """Check that input is well formed, without solving it.

    Exits with 2 if any instance has an error.
    """
    from graphops.cli.outputs import Outputs

    outputs = Outputs(output, as_json)
    outputs.check_writable()
    findings = []
    for path in instances:
        found, files = _examine(path, strict)
        outputs.protect(files)
        findings.append(found)
        if outputs.summary_on_stdout and found["valid"]:
            _show(found)
    valid = all(found["valid"] for found in findings)
    document = {
        "version": 1,
        "kind": "validate",
        "status": "ok" if valid else "invalid",
        "warnings": [warning for found in findings for warning in found["warnings"]],
        "instances": findings,
    }
    if valid:
        outputs.write_json(document)
        return
    # Bad input gives no result, as with every command, unless the list of errors is asked for.
    if outputs.as_json:
        Outputs(as_json=True).write_json(document)
    raise click.exceptions.Exit(exits.BAD_INPUT)


def _examine(path: str, strict: bool) -> tuple[dict[str, Any], list[Path]]:
    from dataclasses import asdict

    from graphops.io.loading import load_instance
    from graphops.solving import check_solvable

    try:
        instance = load_instance(path)
        check_solvable(instance)
        remarks = KINDS[instance.kind].part("remarks")
        remarked = list(remarks(instance)) if remarks else []
    except InputError as error:
        complain_of(error)
        errors = [asdict(problem) for problem in error.problems[:SHOWN_PROBLEMS]]
        return {"path": path, "valid": False, "errors": errors, "warnings": []}, []
    warnings = [warning for warning in instance.source.warnings if warning not in instance.source.remarks]
    if strict and warnings:
        to_stderr("\n".join(warnings))
    else:
        warn(warnings)
    found = {
        "path": path,
        "valid": not (strict and warnings),
        "kind": instance.kind,
        "rows": _row_counts(instance),
        "errors": [],
        "warnings": warnings,
        "ignored_columns": {".".join(map(str, at)): names for at, names in instance.source.ignored.items()},
        "remarks": [*instance.source.remarks, *remarked],
    }
    return found, instance.source.files


def _row_counts(instance: Any) -> dict[str, int]:
    from graphops.schema.instance import Row

    tables = ((name, value) for name, value in instance if isinstance(value, tuple) and value)
    return {name: len(rows) for name, rows in tables if isinstance(rows[0], Row)}


def _show(found: dict[str, Any]) -> None:
    from graphops.report.plain import printable

    sizes = ", ".join(f"{count:,} in {name}" for name, count in found["rows"].items())
    what = f"{found['path']}: {found['kind']}"
    width = max(40, shutil.get_terminal_size().columns - 1)
    print(labelled(printable(what), "ok", "green", sys.stdout))
    for remark in [*([f"Rows: {sizes}."] if sizes else []), *found["remarks"]]:
        print(textwrap.fill(printable(remark), width, initial_indent="   ", subsequent_indent="   "))
