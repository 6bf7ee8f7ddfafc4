"""The graphops command, which also prints the moment at which it first has a plan."""

import time
from typing import Any

from graphops.cli import flow, main
from graphops.core.control import Control, Progress
from graphops.solving import solve_instance


def solve_and_watch(instance: Any, control: Control, *rest: Any) -> Any:
    usual = control.on_progress

    def watch(progress: Progress) -> None:
        if progress.objective is not None and not seen:
            seen.append(time.monotonic())
        usual(progress)

    control.on_progress = watch
    return solve_instance(instance, control, *rest)


if __name__ == "__main__":
    seen: list[float] = []
    flow.solve_instance = solve_and_watch  # type: ignore[assignment]
    try:
        main()
    finally:
        print(*seen)
