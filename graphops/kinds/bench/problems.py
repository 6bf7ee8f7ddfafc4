"""Turning the `problems` of an instance into files that every solver can be timed on."""

import pickle
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from hashlib import file_digest
from pathlib import Path
from typing import TYPE_CHECKING

from graphops.core.control import Control, Progress
from graphops.core.kinds import KINDS
from graphops.errors import InputError, Problem
from graphops.io.files.limits import refuse
from graphops.io.files.tree import INSTANCE_FILES
from graphops.io.loading import load_instance
from graphops.kinds.bench.run import preflight
from graphops.schema.bench.instance import MODEL_SUFFIXES, Bench, is_model_file
from graphops.schema.bench.result import BenchProblem
from graphops.solvers.workers import Send
from graphops.solvers.workers.worker import WorkerDied

if TYPE_CHECKING:
    from graphops.solvers.drivers.matrix import Matrix


@dataclass(frozen=True)
class Prepared:
    """A problem that has been read, and is ready to be timed."""

    facts: BenchProblem
    file: Path
    """What the solvers read."""
    arrays: Path
    """The matrix that solutions are checked against; on disk, since all problems together may not fit."""
    digest: str
    warnings: list[str]

    @property
    def name(self) -> str:
        """Its name in the result."""
        return self.facts.name

    def matrix(self) -> "Matrix":
        """The problem as arrays."""
        return pickle.loads(self.arrays.read_bytes())


def prepare_problems(
    instance: Bench, scratch: Path, control: Control
) -> tuple[list[Prepared], dict[str, str]]:
    """Read or build each problem. Also returns, by path, a warning for each that is left out.

    One that cannot be used is left out if a folder or a glob holds it. If it was asked for by name, or none
    is left, one InputError is raised for all.
    """
    required: set[Path] = set()
    paths: dict[Path, Path] = {}
    families: dict[Path, dict[str, None]] = {}
    for entry in instance.listed():
        path = paths.setdefault(entry.path.resolve(), entry.path)
        families.setdefault(path, {})[entry.family] = None
        if entry.by_name:
            required.add(path)
    if not paths:
        raise instance.error(("problems",), "none of the problems is there any more")

    prepared = []
    faults: dict[Path, Sequence[Problem]] = {}
    names = problem_names(list(families))
    for index, (path, name) in enumerate(zip(families, names, strict=True)):
        control.on_progress(Progress("reading problems", done=index, total=len(names)))
        named, stem = [family for family in families[path] if family], scratch / f"problem-{index}"
        try:
            prepared.append(preflight(_prepare, path, name, named, stem, control=control))
        except InputError as error:
            faults[path] = error.problems
        except WorkerDied as death:
            faults[path] = [
                Problem(f"cannot be read: {death.how}; it may be damaged or too large", str(path))
            ]
    if required & faults.keys() or not prepared:
        raise InputError(problem for problems in faults.values() for problem in problems)
    return prepared, {str(path): f"{path.name} is left out: {first}" for path, (first, *_) in faults.items()}


def problem_names(paths: list[Path]) -> list[str]:
    """The shortest name that tells each from the others: `p0033`, then `p0033.lp`, then `old/p0033.lp`."""
    spellings = [list(_spellings(path)) for path in paths]
    uses = Counter(name for names in spellings for name in set(names))
    return [next((name for name in names if uses[name] == 1), names[-1]) for names in spellings]


def _spellings(path: Path) -> Iterator[str]:
    path = path.absolute()
    if path.name in (*INSTANCE_FILES, ".."):
        path = (path.parent if path.is_file() else path).resolve()
    suffix = next((end for end in (*MODEL_SUFFIXES, ".yaml", ".json") if path.name.lower().endswith(end)), "")
    yield path.name[: len(path.name) - len(suffix)] or path.name
    for depth in range(1, len(path.parts) + 1):
        yield Path(*path.parts[-depth:]).as_posix()


def _prepare(_: Send, __: Control, path: Path, name: str, families: list[str], stem: Path) -> Prepared:
    from graphops.kinds.bench.model_file import read_model_file

    model = read_model_file(path if is_model_file(path) else _export(path, stem), stem)
    matrix = model.matrix
    stem.with_suffix(".arrays").write_bytes(pickle.dumps(matrix, pickle.HIGHEST_PROTOCOL))
    facts = BenchProblem(
        name=name,
        path=str(path),
        families=families,
        sense="maximize" if matrix.maximise else "minimize",
        rows=matrix.shape[0],
        columns=matrix.shape[1],
        integers=int(matrix.integer.sum()),
        nonzeros=len(matrix.entry_value),
    )
    with model.path.open("rb") as stream:
        digest = file_digest(stream, "sha256").hexdigest()
    warnings = [text.replace(str(stem.with_suffix(".mps")), str(path)) for text in model.warnings]
    return Prepared(facts, model.path, stem.with_suffix(".arrays"), digest, warnings)


def _export(path: Path, stem: Path) -> Path:
    """The instance's MILP as an MPS file."""
    from graphops.solvers.milp.export import write_file

    instance = load_instance(path)
    build = KINDS[instance.kind].part("model")
    if build is None:
        kinds = ", ".join(name for name, kind in KINDS.items() if kind.model)
        raise refuse(f"a {instance.kind} instance has no MILP; these kinds have: {kinds}", path)
    try:
        write_file(build(instance), stem.with_suffix(".mps"), keep_sense=True)
    except InputError as error:
        raise InputError(replace(each, file=each.file or str(path)) for each in error.problems) from None
    return stem.with_suffix(".mps")
