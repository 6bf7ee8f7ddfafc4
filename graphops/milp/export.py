"""`--write-model`: a Pyomo model as an MPS or LP file. A failure is a warning, and never costs the plan."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVarTuple

from graphops.control import Control
from graphops.errors import InputError, Problem
from graphops.files.atomic import replacing
from graphops.isolation import Send, run_isolated

Args = TypeVarTuple("Args")


def export_model(
    build: Callable[[*Args], Any], *args: *Args, path: Path, control: Control, in_process: bool = False
) -> None:
    """Build a model only to write it, in at most half the time left."""
    share = control.within(control.remaining() / 2)
    if not run_isolated(_build_and_write, build, args, path, control=share, in_process=in_process):
        control.on_warning(f"time ran out before the model was written to {path}")


def _build_and_write(
    _: Send, control: Control, build: Callable[..., Any], args: tuple[Any, ...], path: Path
) -> bool:
    write_model(build(*args), path, control)
    return True


def write_model(model: Any, path: Path, control: Control | None = None) -> None:
    """Write a model that is built already."""
    form = path.suffix.lower().lstrip(".")
    if form not in ("mps", "lp"):
        raise InputError(Problem("a model file must end in .mps or .lp", str(path)))
    with replacing(path) as scratch:
        model.write(str(scratch), format=form, io_options={"symbolic_solver_labels": True})
