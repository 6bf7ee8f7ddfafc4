"""Kernels: the inner loops of a search, which numba compiles to machine code that is kept between runs."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

import numba
from numba.core import event

from graphops.core.control import Control, Interrupted
from graphops.solvers.kernel_cache import KernelCache

NOTICE = "compiling the search kernels; this takes some seconds, and happens once"
_LEAST_SEARCH_SECONDS = 3.0
_POLL_SECONDS = 0.05
# Kernels allocate nothing, so they need no reference counting; that halves compile time and speeds up calls.
_FLAGS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It runs without the GIL, and may allocate nothing."""
    dispatcher: Any = numba.njit(function, **_FLAGS)
    dispatcher._cache = KernelCache(function, _FLAGS)
    return dispatcher


def subkernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call. Its code is cached as part of theirs."""
    flags: dict[str, Any] = _FLAGS | {"no_cpython_wrapper": True, "forceinline": True}
    return numba.njit(function, **flags)


def warm_up(control: Control, run_every_kernel: Callable[[], object]) -> Control:
    """Compile or load a method's kernels before its search starts, so that it never has to stop for one.

    `run_every_kernel` calls each of them once. Returns the control to go on with, which has a later time
    limit if compiling used up a short one. Raises Interrupted if the user asks to stop during compiling.
    """
    compiler = _CompilerWatch(control)
    # In a thread, since no signal is handled while the main thread is inside the compiler.
    threads = ThreadPoolExecutor(1)
    running = threads.submit(compiler.watch, run_every_kernel)
    threads.shutdown(wait=False)
    try:
        while not wait([running], _POLL_SECONDS).done:
            if compiler.compiling and control.interrupt.is_set():
                raise Interrupted
    finally:
        compiler.abandoned = not running.done()
    running.result()
    if not compiler.compiling:
        return control
    least = control.elapsed() + min(control.time_limit, _LEAST_SEARCH_SECONDS)
    return replace(control, time_limit=max(control.time_limit, least))


class _CompilerWatch(event.Listener):
    """Says that compiling has begun, and ends it at the next function once nobody waits for it."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self.compiling = self.abandoned = False

    def watch(self, run_every_kernel: Callable[[], object]) -> None:
        with event.install_listener("numba:compile", self):
            run_every_kernel()

    def on_start(self, _: Any) -> None:
        if self.abandoned:
            raise Interrupted
        if not self.compiling:
            self.compiling = True
            self._control.on_notice(NOTICE)

    def on_end(self, _: Any) -> None:
        pass
