"""Solving and verifying an instance of any kind, for the commands and the API alike.

Every result takes one path: the kind's method solves, its checker confirms the plan, and the run is recorded.
"""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from graphops.core.certificate import OPTIMAL_GAP
from graphops.core.control import MORE_TIME, Control, Interrupted, Progress
from graphops.core.kinds import KINDS
from graphops.core.roles import VerifyRole
from graphops.core.version import __version__
from graphops.core.wording import some_of
from graphops.errors import InputError, Problem, SolverError
from graphops.io.files.documents import read_result
from graphops.io.loading import Loadable, load_as_recorded
from graphops.schema.instance import Instance, Options
from graphops.schema.result import RESULT_VERSION, Optimisation, Result, Run, Verdict
from graphops.solvers.workers.pool import reusing_workers

if TYPE_CHECKING:
    from graphops.schema.network.quote import QuoteCase, QuoteResult

_REPORT_SECONDS = 1.0
_MOST_KEPT_BACK = 0.25
_WIDE_GAP = 0.05
_MAY_BE_CUT_SHORT, _AT_THE_LIMIT = 0.3, 0.75
"""Shares of the time limit. A method ends before it, to leave time for checking and writing."""


def solve_instance(instance: Instance, control: Control, keep_back: float = 0.0) -> Result:
    """Solve with the options in `instance.solve`. No plan leaves here unchecked.

    `keep_back` is how many seconds of the time limit the caller needs afterwards.
    """
    kind = KINDS[instance.kind]
    check_solvable(instance)
    control.time_limit = instance.solve.time_limit - keep_back
    raised: list[str] = []
    milps = 0

    def count_milp() -> None:
        nonlocal milps
        milps += 1

    control = replace(control, threads=instance.solve.threads, on_warning=raised.append, on_milp=count_milp)
    try:
        with reusing_workers():
            result = kind.part("solve")(instance, control)
    except Interrupted:
        result = kind.part("result")(
            kind=kind.name, status="timeout", reason="interrupted before the search began"
        )
    interrupted = control.interrupt.is_set()
    if (check := kind.part("verify")) and result.has_plan:
        control.on_progress(Progress("checking the plan"))
        _check_own_plan(check, instance, result)
    if interrupted and result.status != "timeout":
        raised.append("interrupted: this is the best answer found until then")
    elif caveat := unproven_warning(result, instance.solve, control.elapsed() / control.time_limit):
        raised.append(caveat)
    warnings = [*instance.source.warnings, *dict.fromkeys([*result.warnings, *raised])]
    record = {"options": options_given(instance), "interrupted": interrupted, "milps_solved": milps}
    run = stamp(instance, instance.solve.method, control.elapsed(), **record)
    return result.model_copy(update={"run": run, "warnings": [_encodable(text) for text in warnings]})


def answer_enquiry(case: "QuoteCase", control: Control) -> "QuoteResult":
    """Quote for one more lot. No offer leaves here unchecked."""
    from graphops.kinds.network.check.quote import quote_faults
    from graphops.kinds.network.quote import quote

    result = quote(case, control)
    if faults := list(quote_faults(case, result)):
        raise SolverError(f"the quote failed its own check: {some_of(faults, separator='; ')}")
    warnings = [_encodable(text) for text in case.instance.source.warnings]
    run = stamp(case.instance, "quote", control.elapsed())
    return result.model_copy(update={"run": run, "warnings": warnings})


def unproven_warning(result: Result, options: Options, time_used: float) -> str | None:
    """Warn of a plan that may be far from the best. `time_used` is a share of the time limit."""
    if not isinstance(result, Optimisation) or result.status != "feasible":
        return None
    if result.gap is not None and result.gap > max(_WIDE_GAP, options.gap):
        finding = f"the search stopped at a gap of {result.gap:.1%}, so a much better plan may exist"
    # With a closed gap, what is left unproven ranks before the objective, as the number of refusals does.
    elif time_used >= _AT_THE_LIMIT and (result.gap is None or result.gap <= OPTIMAL_GAP):
        finding = "the search stopped at its time limit, and a better plan may exist"
    else:
        return None
    remedies = [] if options.method in ("auto", "milp") else ["use --method auto"]
    if time_used >= _MAY_BE_CUT_SHORT:
        remedies.append(MORE_TIME)
    return f"{finding}; {', or '.join(remedies)}" if remedies else finding


def writing_time(instance: Instance, reading: float, *, csv: bool, report: bool) -> float:
    """Estimate the seconds to keep from the search for writing the `csv` tables and the `report`.

    `reading` is how many seconds the instance took to read, which measures both it and the machine.
    """
    seconds = (_REPORT_SECONDS + 2 * reading if report else 0) + (reading if csv else 0)
    return min(seconds, _MOST_KEPT_BACK * instance.solve.time_limit)


def check_solvable(instance: Instance) -> None:
    """Raise an InputError for all that solving would refuse. `validate` asks this too."""
    kind = KINDS[instance.kind]
    problems = []
    if instance.solve.solver != "highs" and not kind.times_solvers:
        from graphops.solvers.drivers.catalogue import choose

        try:
            choose(instance.solve.solver)
        except InputError as error:
            written = ((instance.source.tree or {}).get("solve") or {}).get("solver")
            in_file = written == instance.solve.solver
            problems += (
                [instance.source.locate(("solve", "solver"), str(error))] if in_file else error.problems
            )
    try:
        if declines := kind.part("declines"):
            declines(instance)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(problems)


def stamp(instance: Instance, method: str, seconds: float, **more: Any) -> Run:
    """The record of how a result was made. `more` gives further fields of `Run`."""
    return Run(
        program_version=__version__,
        method=method,
        seconds=round(seconds, 3),
        input_digest=instance.source.digest,
        ignored_columns=instance.source.ignored_columns(),
        **more,
    )


def options_given(instance: Instance) -> dict[str, Any]:
    """The options that the user set, under `solve:` or on the command line."""
    return instance.solve.model_dump(mode="json", exclude_unset=True)


def verify_result(
    given: Loadable, result: Mapping[str, Any] | str | PathLike[str]
) -> tuple[Instance, Verdict]:
    """Check a result that came from anywhere, and give the instance as read. Errors name their file."""
    file = None if isinstance(result, Mapping) else str(result)
    document = result if isinstance(result, Mapping) else read_result(Path(result))
    instance = loaded = load_as_recorded(given, document)
    if KINDS[instance.kind].verify is None:
        message = f"a {instance.kind} instance has no plan to verify"
        raise InputError(Problem(message, instance.source.file))
    try:
        instance = _as_answered(instance, document)
        _check_envelope(instance, document)
        check = KINDS[instance.kind].part("verify")
        assert check is not None
        verdict = check(instance, document)
    except InputError as error:
        raise InputError(replace(each, file=each.file or file) for each in error.problems) from None
    warnings = [_encodable(text) for text in (*instance.source.warnings, *verdict.warnings)]
    return loaded, verdict.model_copy(update={"warnings": warnings})


def _check_own_plan(check: VerifyRole, instance: Instance, result: Result) -> None:
    try:
        verdict = check(instance, result.to_json())
        faults = [violation.message for violation in verdict.violations] + verdict.differences
    except InputError as error:
        faults = [str(problem) for problem in error.problems]
    if faults:
        raise SolverError(f"the plan failed its own check: {some_of(faults, separator='; ')}")


def _as_answered(instance: Instance, document: Mapping[str, Any]) -> Instance:
    """The instance with what flags added to it, as the result records. That may change its kind."""
    kind = KINDS.get(str(document.get("kind") or instance.kind))
    recast = kind.part("recast") if kind else None
    return recast(instance, document) if recast else instance


def _check_envelope(instance: Instance, document: Mapping[str, Any]) -> None:
    """Refuse a result of the wrong version, kind or status. One written by hand may leave these out."""
    version, kind, status = (document.get(key) for key in ("version", "kind", "status"))
    if version not in (None, RESULT_VERSION):
        newer = isinstance(version, int) and version > RESULT_VERSION
        message = f"{version} needs a newer graphops" if newer else f"{version!r} is not a version"
        raise InputError(Problem(f"{message}; this one reads version {RESULT_VERSION}", column="version"))
    if kind not in (None, instance.kind):
        message = f"this is a {kind} result, but the instance is of kind {instance.kind}"
        raise InputError(Problem(message, column="kind"))
    if status in ("infeasible", "timeout"):
        raise InputError(Problem(f'"{status}" means that there is no plan to verify', column="status"))


def _encodable(text: str) -> str:
    """Escape what UTF-8 cannot hold, as a warning may quote a file name with any bytes."""
    return text.encode("utf-8", "backslashreplace").decode()
