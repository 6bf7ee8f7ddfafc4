"""Where the instances are solved."""

from typing import Protocol

from graphops.batch.pool import Pool
from graphops.batch.tasks import Job, Outcome, load_and_solve
from graphops.control import Control, usable_cores


class Executor(Protocol):
    slots: int
    """How many threads should be calling `solve` at once."""

    def solve(self, job: Job) -> Outcome: ...

    def close(self) -> None: ...


class LocalExecutor:
    def __init__(self, control: Control, jobs: int | None, instances: int) -> None:
        self.slots = min(jobs or usable_cores(), instances)
        self._cores = max(1, usable_cores() // self.slots)
        self._control = control
        self._pool = Pool()

    def solve(self, job: Job) -> Outcome:
        control = self._control
        outcome: Outcome = self._pool.call(
            control.interrupt, control.on_notice, load_and_solve, job, self._cores
        )
        return outcome

    def close(self) -> None:
        self._pool.close()
