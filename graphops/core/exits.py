"""The exit codes, on which scripts depend, and the line of text that explains a failing one."""

from graphops.core.control import MORE_TIME
from graphops.errors import GraphopsError

OK = 0
DIFFERENCE = 1
BAD_INPUT = 2
INFEASIBLE = 3
TIMEOUT = 4
FAULT = 70


def for_status(status: str, *, falls_short: bool = False) -> int:
    """The code for a result. `falls_short` says that its plan leaves something out, under `--strict`."""
    return {"infeasible": INFEASIBLE, "timeout": TIMEOUT}.get(status, INFEASIBLE if falls_short else OK)


def is_answer(status: str) -> bool:
    """Whether a result of this status holds a plan or figures, and so may replace an earlier one."""
    return for_status(status) == OK


def for_signal(number: int) -> int:
    """The code that shells give a process ended by this signal."""
    return 128 + number


def describe_no_answer(status: str, reason: str | None) -> str:
    """Say in one line why a run ends in INFEASIBLE or TIMEOUT."""
    line = f"{status}: {reason or 'no answer was found'}"
    return f"{line}; {MORE_TIME}" if status == "timeout" and "--time-limit" not in line else line


def describe_fault(error: BaseException) -> str:
    """Say in one line why a run ends in FAULT."""
    if isinstance(error, MemoryError):
        return "out of memory"
    lines = str(error).strip().splitlines() or [""]
    # A worker's error holds its traceback, which ends with the cause.
    cause = lines[-1] if lines[0].startswith("Traceback") else " ".join(line.strip() for line in lines[:3])
    if not isinstance(error, GraphopsError):
        cause = f"{type(error).__name__}: {cause}"
    return f"a fault in graphops: {cause}"
