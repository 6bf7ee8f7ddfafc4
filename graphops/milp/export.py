"""`--write-model`: a Pyomo model as an MPS or LP file."""

from pathlib import Path
from typing import Any

from graphops.errors import InputError, Problem
from graphops.files.atomic import replacing


def write_model(model: Any, path: Path) -> None:
    form = path.suffix.lower().lstrip(".")
    if form not in ("mps", "lp"):
        raise InputError(Problem("a model file must end in .mps or .lp", str(path)))
    with replacing(path) as scratch:
        model.write(str(scratch), format=form, io_options={"symbolic_solver_labels": True})
