"""`--write-model`: a Pyomo model as an MPS or LP file. A failure is a warning, and never costs the plan."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVarTuple

from graphops.core.control import Control
from graphops.core.exits import describe_fault
from graphops.errors import InputError, Problem
from graphops.io.files.atomic import replacing
from graphops.solvers.workers import Send, run_isolated

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

Args = TypeVarTuple("Args")

_LONGEST_NAME = 80
"""With a number to tell it apart and the prefix that Pyomo adds, this fits in the 100 that CBC takes."""


def export_model(
    build: Callable[[*Args], ConcreteModel],
    *args: *Args,
    path: Path,
    control: Control,
    in_process: bool = False,
) -> None:
    """Write the model that `build(*args)` makes, in at most half the time left; see `run_isolated`."""
    share = control.within(control.remaining() / 2)
    with _exporting(path, control) as scratch:
        maximises = run_isolated(_build_and_write, build, args, scratch, control=share, in_process=in_process)
        if maximises is None:
            raise InputError("time ran out while the model was being built")
        _note_sense(maximises, path, control)


def write_model(model: ConcreteModel, path: Path, control: Control) -> None:
    """Write a model that is built already."""
    with _exporting(path, control) as scratch:
        _note_sense(write_file(model, scratch), path, control)


def write_file(model: ConcreteModel, path: Path, keep_sense: bool = False) -> bool:
    """Write the model in the format that the suffix names, and say whether it maximises.

    GLPK refuses an MPS file's OBJSENSE, and CBC ignores it. So unless `keep_sense`, a maximum is
    written as the minimum of its negative.
    """
    import pyomo.environ as pyo
    from pyomo.core.expr import identify_variables

    parts = [*model.component_data_objects((pyo.Objective, pyo.Constraint), active=True)]
    if all(next(identify_variables(part.expr, include_fixed=False), None) is None for part in parts):
        raise InputError("the model is empty, since there is nothing to choose")
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    maximises, form = objective.sense == pyo.maximize, path.suffix.lower().lstrip(".")
    portable = form == "mps" and not keep_sense
    options: dict[str, Any] = {"labeler": _PortableNames()}
    if portable:
        options["skip_objective_sense"] = True
    original = objective.expr, objective.sense
    try:
        if portable and maximises:
            objective.expr, objective.sense = -objective.expr, pyo.minimize
        model.write(str(path), format=form, io_options=options)
    finally:
        objective.expr, objective.sense = original
    return bool(maximises)


def _build_and_write(
    _: Send, __: Control, build: Callable[..., ConcreteModel], args: tuple[Any, ...], path: Path
) -> bool:
    return write_file(build(*args), path)


@contextmanager
def _exporting(path: Path, control: Control) -> Iterator[Path]:
    if path.suffix.lower() not in (".mps", ".lp"):
        raise InputError(Problem("a model file must end in .mps or .lp", str(path)))
    try:
        with replacing(path) as scratch:
            yield scratch
    except Exception as error:
        cause = error.problems[0].message if isinstance(error, InputError) else describe_fault(error)
        control.on_warning(f"{path} was not written: {cause}")


def _note_sense(maximises: bool, path: Path, control: Control) -> None:
    if maximises and path.suffix.lower() == ".mps":
        control.on_warning(
            f"{path} minimises the negative of the objective, since not all solvers read a maximum in MPS; "
            "an .lp file keeps its sign"
        )


class _PortableNames:
    """The model's own names, in ASCII, short enough for every reader, and each used once."""

    def __init__(self) -> None:
        from pyomo.core.base.label import TextLabeler

        self._label = TextLabeler()
        self._used: set[str] = set()

    def __call__(self, component: Any) -> str:
        name = self._label(component).encode("ascii", "replace").decode().replace("?", "_")[:_LONGEST_NAME]
        if name in self._used:
            name = f"{name}#{len(self._used)}"
        self._used.add(name)
        return name
