"""What every solving command does: check the outputs, read, solve, write, and choose the exit code."""

import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from graphops.cli.outputs import Outputs
from graphops.cli.signals import interruptible
from graphops.cli.streams import complain, invocation, is_terminal, say, stdout_shielded, warn
from graphops.cli.watching import watching
from graphops.core import exits
from graphops.core.control import Control, Progress
from graphops.core.kinds import KINDS
from graphops.errors import InputError, Problem
from graphops.io.files import atomic, protection
from graphops.io.loading import Override, load_instance
from graphops.schema.instance import Instance
from graphops.schema.result import Result
from graphops.solving import solve_instance, writing_time


def solve_and_write(
    command: str,
    given: str | Mapping[str, Any],
    *,
    output: Path | None = None,
    as_json: bool = False,
    csv: Path | None = None,
    report: Path | None = None,
    strict: bool = False,
    overrides: Sequence[Override] = (),
    recast: Callable[[Instance], Instance] | None = None,
    **options: Any,
) -> int:
    """Run a solving `command` on the instance `given`, and return its exit code.

    `output`, `as_json`, `csv`, `report` and `strict` are the flags of those names. Flags that add to the
    instance do so as `overrides` while it is read, or through `recast` afterwards. The other `options`
    override its `solve:` mapping.
    """
    outputs = Outputs(output, as_json, csv, report, options.get("write_model"))
    control = Control(started=invocation().started)
    with ExitStack() as until_written:
        with watching(control) as line, stdout_shielded():
            control.on_progress(Progress("reading"))
            instance = load_instance(given, overrides=overrides)
            instance = recast(instance) if recast else instance
            _check_command(command, instance)
            instance = instance.with_options(**options)
            outputs.protect(instance.source.files)
            if csv:
                atomic.make_folder(csv)
            if line and not KINDS[instance.kind].times_solvers:
                line.time_limit = instance.solve.time_limit
            model_before = _file_version(outputs.model)
            caught = until_written.enter_context(interruptible(control.interrupt))
            control.on_progress(Progress("solving"))
            keep_back = writing_time(instance, control.elapsed(), csv=bool(csv), report=bool(report))
            result = solve_instance(instance, control, keep_back)
        if outputs.model and _file_version(outputs.model) == model_before:
            result = _noting_no_model(result, outputs.model)
        _write(instance, result, outputs)
        return exits.for_signal(caught.number) if caught.number else _conclude(result, strict, outputs)


def _check_command(command: str, instance: Instance) -> None:
    right = KINDS[instance.kind].command
    if right != command:
        message = f'this is a {instance.kind} instance; use "graphops {right}", not "graphops {command}"'
        raise InputError(Problem(message, instance.source.file))


def _file_version(path: Path | None) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path and path.exists() else None


def _noting_no_model(result: Result, path: Path) -> Result:
    if any("was not written" in warning for warning in result.warnings):
        return result
    warning = f"{path} was not written: this run built no MILP"
    return result.model_copy(update={"warnings": [*result.warnings, warning]})


def _write(instance: Instance, result: Result, outputs: Outputs) -> None:
    kind, answered = KINDS[instance.kind], exits.is_answer(result.status)
    # The JSON goes first, so that no later failure can cost it.
    notes = outputs.write_json(result.to_json(), answered)
    if outputs.csv:
        tables = kind.part("presenter").tables(instance, result)
        notes += outputs.write_tables(tables, instance.source.files, answered)
    if outputs.report:
        from graphops.report.html import render

        notes += protection.write_file(outputs.report, render(instance, result), answered)
    if outputs.summary_on_stdout:
        from graphops.report.terminal import show_result

        summary = kind.part("presenter").summary(instance, result)
        show_result(instance, result, summary, whole=invocation().verbose)
        if result.warnings or outputs.output or outputs.csv or outputs.report:
            print(flush=True)
    warn(result.warnings)
    warn(notes)
    written = [str(path) for path in (outputs.output, outputs.csv, outputs.report) if path]
    if written and answered and is_terminal(sys.stderr):
        say(f"wrote {', '.join(written)}")


def _conclude(result: Result, strict: bool, outputs: Outputs) -> int:
    code = exits.for_status(result.status, falls_short=strict and result.falls_short)
    if code and result.has_plan:
        complain("the plan leaves out some of what was asked for, and --strict was given")
    elif code and not (outputs.summary_on_stdout and is_terminal(sys.stderr)):
        complain(exits.describe_no_answer(result.status, result.reason))
    return code
