"""`graphops verify`."""

from __future__ import annotations

import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from graphops.cli.shared import FILE_OR_DASH, json_options
from graphops.cli.streams import complain, invocation, warn
from graphops.core import exits

if TYPE_CHECKING:
    from graphops.report.content import Summary
    from graphops.schema.result import Verdict

_SHOWN_VIOLATIONS = 20


@click.command("verify")
@click.argument("instance")
@click.argument("result", type=FILE_OR_DASH)
@click.option("--strict", is_flag=True, help="Also exit with 1 if a stated figure does not match the plan.")
@json_options
def command(instance: str, result: Path, strict: bool, output: Path | None, as_json: bool) -> None:
    """Check a plan against every rule, and recompute its cost.

    RESULT is a JSON result, perhaps edited by hand, or - for standard input.
    Exits with 1 if the plan breaks a rule. What only solving again could judge is listed as unchecked.
    """
    from graphops.cli.outputs import Outputs
    from graphops.io.loading import load_instance
    from graphops.solving import stamp, verify_result

    outputs = Outputs(output, as_json)
    outputs.check_writable()
    loaded = load_instance(instance)
    outputs.protect([*loaded.source.files, result])
    verdict = verify_result(loaded, result)
    run = stamp(loaded, "verify", time.monotonic() - invocation().started)
    outputs.write_json(verdict.model_copy(update={"run": run}).to_json())
    if outputs.summary_on_stdout:
        from graphops.report.terminal import show_summary

        show_summary(verdict.status, str(result), _summary(verdict), whole=invocation().verbose)
    else:
        for violation in verdict.violations[:_SHOWN_VIOLATIONS]:
            complain(f"{result}: {violation.rule}: {violation.message}")
        if len(verdict.violations) > _SHOWN_VIOLATIONS:
            complain(f"and {len(verdict.violations) - _SHOWN_VIOLATIONS:,} more, listed in the JSON")
    stale = [f"{result}: {difference}" for difference in verdict.differences]
    warn([*verdict.warnings, *([] if strict else stale)])
    if strict and stale:
        complain("\n".join(stale[:_SHOWN_VIOLATIONS]))
        if len(stale) > _SHOWN_VIOLATIONS:
            complain(f"and {len(stale) - _SHOWN_VIOLATIONS:,} more, listed in the JSON")
    if not verdict.valid or (strict and stale):
        raise click.exceptions.Exit(exits.DIFFERENCE)


def _summary(verdict: Verdict) -> Summary:
    from graphops.report.content import Sheet, Summary
    from graphops.report.plain import counted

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
