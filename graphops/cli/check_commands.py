"""The commands that check without solving: `validate` for an instance, and `verify` for a plan."""

from __future__ import annotations

import shutil
import sys
import textwrap
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from graphops.cli.options import FILE_OR_DASH, json_options
from graphops.cli.streams import complain, complain_of, invocation, labelled, to_stderr, warn
from graphops.core import exits
from graphops.core.kinds import KINDS
from graphops.core.wording import some_lines
from graphops.errors import SHOWN_PROBLEMS, InputError
from graphops.report.plain import counted, printable

if TYPE_CHECKING:
    from graphops.report.content import Summary
    from graphops.schema.result import Verdict


@click.command("validate")
@click.argument("instances", nargs=-1, required=True, metavar="INSTANCE...")
@click.option("--strict", is_flag=True, help="Count warnings as errors.")
@json_options
def validate(instances: tuple[str, ...], strict: bool, output: Path | None, as_json: bool) -> None:
    """Check that input is well formed, without solving it.

    Exits with 2 if any instance has an error.
    """
    from graphops.cli.outputs import Outputs

    outputs = Outputs(output, as_json)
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
    """What `validate` finds in one instance, and the files that it read."""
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
        "ignored_columns": instance.source.ignored_columns(),
        "remarks": [*instance.source.remarks, *remarked],
    }
    return found, instance.source.files


def _row_counts(instance: Any) -> dict[str, int]:
    from graphops.schema.instance import Row

    tables = ((name, value) for name, value in instance if isinstance(value, tuple) and value)
    return {name: len(rows) for name, rows in tables if isinstance(rows[0], Row)}


def _show(found: dict[str, Any]) -> None:
    sizes = ", ".join(f"{count:,} in {name}" for name, count in found["rows"].items())
    what = f"{found['path']}: {found['kind']}"
    width = max(40, shutil.get_terminal_size().columns - 1)
    print(labelled(printable(what), "ok", "green", sys.stdout))
    for remark in [*([f"Rows: {sizes}."] if sizes else []), *found["remarks"]]:
        print(textwrap.fill(printable(remark), width, initial_indent="   ", subsequent_indent="   "))


@click.command("verify")
@click.argument("instance")
@click.argument("result", type=FILE_OR_DASH)
@click.option("--strict", is_flag=True, help="Also exit with 1 if a stated figure does not match the plan.")
@json_options
def verify(instance: str, result: Path, strict: bool, output: Path | None, as_json: bool) -> None:
    """Check a plan against every rule, and recompute its cost.

    RESULT is a JSON result, perhaps edited by hand, or - for standard input.
    Exits with 1 if the plan breaks a rule. What only solving again could judge is listed as unchecked.
    """
    from graphops.cli.outputs import Outputs
    from graphops.solving import stamp, verify_result

    outputs = Outputs(output, as_json)
    loaded, verdict = verify_result(instance, result)
    outputs.protect([*loaded.source.files, result])
    run = stamp(loaded, "verify", time.monotonic() - invocation().started)
    outputs.write_json(verdict.model_copy(update={"run": run}).to_json())
    if outputs.summary_on_stdout:
        from graphops.report.terminal import show_summary

        show_summary(verdict.status, str(result), _summary(verdict), whole=invocation().verbose)
    else:
        broken = [f"{result}: {violation.rule}: {violation.message}" for violation in verdict.violations]
        _complain_of_some(broken)
    stale = [f"{result}: {difference}" for difference in verdict.differences]
    warn([*verdict.warnings, *([] if strict else stale)])
    if strict and stale:
        _complain_of_some(stale)
    if not verdict.valid or (strict and stale):
        raise click.exceptions.Exit(exits.DIFFERENCE)


def _complain_of_some(faults: list[str]) -> None:
    for line in some_lines(faults, SHOWN_PROBLEMS, ", listed in the JSON"):
        complain(line)


def _summary(verdict: Verdict) -> Summary:
    from graphops.report.content import Sheet, Summary

    figures = {"objective": verdict.objective, **(verdict.model_extra or {})}
    facts = [
        (name.replace("_", " ").capitalize(), v)
        for name, v in figures.items()
        if isinstance(v, int | float | str)
    ]
    claims = [(claim,) for claim in verdict.unchecked]
    unchecked = [Sheet("Not checked", ("claim",), claims)] if claims else []
    if verdict.valid:
        but = ", but not all that the result states is true" if verdict.differences else ""
        return Summary(f"The plan obeys every rule{but}.", facts, unchecked)
    broken = Sheet("Broken rules", ("rule", "how"), [(v.rule, v.message) for v in verdict.violations])
    return Summary(
        f"The plan breaks the rules in {counted(len(broken.rows), 'place')}.", facts, [broken, *unchecked]
    )
