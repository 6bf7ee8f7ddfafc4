"""Compiling or loading every kernel before the search starts, so that no later run has to stop for one."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

from numba.core import event

from graphops.core.control import Control, Interrupted
from graphops.kinds.network.column_generation.every_kernel import run_every_kernel

NOTICE = "compiling the search kernels; this takes some seconds, and happens once"
_LEAST_SEARCH = 3.0
_POLL_SECONDS = 0.05


def warm_up(control: Control) -> Control:
    """Returns the control to go on with. If compiling used up a short time limit, it is a later one.

    Raises Interrupted if the user asks to stop while kernels are being compiled.
    """
    compiler = _CompilerWatch(control)
    # In a thread, since no signal is handled while the main thread is inside the compiler.
    threads = ThreadPoolExecutor(1)
    running = threads.submit(compiler.run)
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
    least = control.elapsed() + min(control.time_limit, _LEAST_SEARCH)
    return replace(control, time_limit=max(control.time_limit, least))


class _CompilerWatch(event.Listener):
    """Says that compiling has begun, and ends it at the next function once nobody waits for it."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self.compiling = self.abandoned = False

    def run(self) -> None:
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
