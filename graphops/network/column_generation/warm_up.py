"""Compiling or loading every kernel before the search starts, so that no later run has to stop for one."""

from graphops.control import Control
from graphops.network.column_generation.compilation import NOTICE, announcing_compilation
from graphops.network.column_generation.every_kernel import run_every_kernel

_LEAST_SEARCH = 3.0


def warm_up(control: Control) -> Control:
    """Returns the control to go on with. If compiling used up a short time limit, it is a later one."""
    compiled = False

    def tell() -> None:
        nonlocal compiled
        compiled = True
        control.on_notice(NOTICE)

    with announcing_compilation(tell):
        run_every_kernel()
    if not compiled:
        return control
    limit = max(control.time_limit, control.elapsed() + min(control.time_limit, _LEAST_SEARCH))
    return Control(limit, control.started, control.interrupt, control.on_progress, control.on_notice)
