"""The threads that run kernels."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

from graphops.kinds.network.column_generation.arrays import NetworkArrays
from graphops.kinds.network.column_generation.workspace import Workspace, make_workspace

Result = TypeVar("Result")


class KernelThreads:
    """Their number sets how soon the jobs are done, and never what the jobs are or give."""

    def __init__(self, arrays: NetworkArrays, nodes: int, count: int) -> None:
        self._arrays, self._nodes, self._helpers = arrays, nodes, count - 1
        self._executor = ThreadPoolExecutor(max(self._helpers, 1))
        self._own = threading.local()

    def workspace(self) -> Workspace:
        """The calling thread's own."""
        if not hasattr(self._own, "workspace"):
            self._own.workspace = make_workspace(self._arrays, self._nodes)
        workspace: Workspace = self._own.workspace
        return workspace

    def run(self, jobs: Iterable[Callable[[], Result]]) -> list[Result]:
        """The caller works through the jobs, and idle threads help. So a job may run jobs of its own."""
        waiting: SimpleQueue[tuple[int, Callable[[], Result]]] = SimpleQueue()
        for numbered in enumerate(jobs):
            waiting.put(numbered)
        results: dict[int, Result] = {}

        def work() -> None:
            with suppress(Empty):
                while True:
                    number, job = waiting.get_nowait()
                    results[number] = job()

        helpers = [self._executor.submit(work) for _ in range(min(self._helpers, waiting.qsize() - 1))]
        work()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return [results[number] for number in sorted(results)]

    def close(self) -> None:
        """End the threads."""
        self._executor.shutdown()
