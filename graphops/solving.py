"""The path that every result takes: solve, check, stamp."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from graphops.control import Control
from graphops.errors import InputError, SolverError
from graphops.kinds import KINDS
from graphops.schema.instance import Instance
from graphops.schema.result import Result, Run, Verdict
from graphops.version import __version__


def solve_instance(instance: Instance, control: Control) -> Result:
    """Solve with the options in `instance.solve`. No plan leaves here unchecked."""
    kind = KINDS[instance.kind]
    control.time_limit = instance.solve.time_limit
    result: Result = kind.part("solve")(instance, control)
    if kind.verify and result.has_plan:
        verdict: Verdict = kind.part("verify")(instance, result.to_json())
        faults = [violation.message for violation in verdict.violations] + verdict.differences
        if faults:
            raise SolverError(f"the plan failed its own check: {'; '.join(faults[:5])}")
    run = Run(
        program_version=__version__,
        method=instance.solve.method,
        seconds=round(control.elapsed(), 3),
        input_digest=instance.source.digest,
    )
    return result.model_copy(update={"run": run, "warnings": [*instance.source.warnings, *result.warnings]})


def verify_result(instance: Instance, result: Mapping[str, Any] | str | PathLike[str]) -> Verdict:
    check = KINDS[instance.kind].part("verify")
    if check is None:
        raise InputError(f"a {instance.kind} result holds no plan to verify")
    plan = result if isinstance(result, Mapping) else json.loads(Path(result).read_bytes())
    verdict: Verdict = check(instance, plan)
    return verdict
