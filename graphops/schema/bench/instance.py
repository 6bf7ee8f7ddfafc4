"""The `bench` instance: which solvers are compared, on which problems, under which limits."""

import glob
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WrapValidator

from graphops.errors import InputError, did_you_mean
from graphops.schema.instance import Instance, Options, Section
from graphops.schema.source import Fault, Place
from graphops.schema.values import Count, Flag, Id, NonNegative, Positive, Text

MODEL_SUFFIXES = (".mps", ".lp", ".mps.gz", ".lp.gz")
INSTANCE_SUFFIXES = (".yaml", ".yml", ".json")
NO_FAMILY = ""

AtLeastOne = Annotated[Count, Field(ge=1)]
Repeats = Annotated[Count, Field(ge=1, le=10_000)]


class SolverEntry(Section):
    """A solver in one environment, with its own options."""

    solver: Id
    """`highs`, `scip`, `cbc`, `glpk`, or another solver that Pyomo knows."""
    environment: Id | None = None
    """What calls the solver, such as `pyomo` or `scipy`; its own Python library if not given."""
    name: Id | None = None
    """Its name in the result; `SOLVER` or `SOLVER:ENVIRONMENT` if not given."""
    options: dict[Text, Text | bool | int | float] = {}
    """Options by the solver's own names, applied after the shared limits."""

    @property
    def label(self) -> str:
        """Its name in the result."""
        return self.name or (f"{self.solver}:{self.environment}" if self.environment else self.solver)


def _solver_entry(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    solver, _, environment = (part.strip() for part in given.partition(":"))
    return {"solver": solver, "environment": environment} if environment else {"solver": solver}


def _comma_list(given: Any) -> Any:
    entries = [part for part in given.split(",") if part.strip()] if isinstance(given, str) else given
    # Not `min_length`, which would also complain when the only entry has a fault of its own.
    if entries in ([], ()):
        raise ValueError("has no entries; name a solver, or leave it out to compare all that are installed")
    return entries


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


SolverEntries = Annotated[
    tuple[
        Annotated[SolverEntry, BeforeValidator(_solver_entry, json_schema_input_type=str | SolverEntry)], ...
    ],
    BeforeValidator(_comma_list),
]
Patterns = Annotated[
    tuple[Id, ...], Field(min_length=1), BeforeValidator(_as_list, json_schema_input_type=str | list[str])
]


def _families(given: Any, validate: Callable[[Any], Any]) -> Any:
    if isinstance(given, dict):
        return validate(given)
    patterns = _as_list(given)
    if not isinstance(patterns, list | tuple) or not all(isinstance(item, str) and item for item in patterns):
        raise ValueError("expected a list of files, globs or folders, or a mapping of names to such lists")
    return {NO_FAMILY: tuple(patterns)} if patterns else {}


Families = Annotated[
    dict[Id, Patterns],
    WrapValidator(_families, json_schema_input_type=str | list[str] | dict[str, str | list[str]]),
]


class BenchOptions(Options):
    """How to run. These override the keys of the same names above, and the command line overrides these."""

    method: Literal["auto"] = "auto"
    """There is one procedure."""
    time_limit: Positive = 60.0
    """Seconds for one run; the benchmark as a whole has no limit."""
    gap: NonNegative = 0.0
    """Relative gap at which a run stops."""
    threads: AtLeastOne | None = None
    """Threads for one run."""
    seed: Count = 0
    """Seed of the order of runs and of the bootstrap."""
    solver: Text = "highs"
    """Not used: `solvers` says what is compared."""
    solvers: SolverEntries | None = None
    """The solvers to compare."""
    repeats: Repeats = 5
    """Runs of each solver on each problem."""
    shift: NonNegative = 1.0
    """Shift of the geometric mean, in seconds."""
    resume: Flag = False
    """Keep the runs that the last benchmark with the same problems, solvers and limits finished."""


@dataclass(frozen=True)
class Listed:
    """A path that one entry of `problems` stands for."""

    family: str
    path: Path
    place: Place
    by_name: bool
    """False if a folder or a glob holds it; then it is left out if it cannot be read."""


def is_model_file(path: Path) -> bool:
    """Whether the path names an MPS or LP file."""
    return path.name.lower().endswith(MODEL_SUFFIXES) and not path.is_dir()


def is_instance(path: Path) -> bool:
    """Whether the path is an instance file, or a folder that holds one."""
    return _instance_file(path) is not None


def _instance_file(path: Path) -> Path | None:
    if not path.is_dir():
        return path if path.suffix.lower() in INSTANCE_SUFFIXES else None
    return next(filter(Path.is_file, (path / f"instance{end}" for end in INSTANCE_SUFFIXES)), None)


class Bench(Instance):
    """Which MILP solver, called from which environment, is best on these problems?"""

    kind: Literal["bench"]
    """What is asked."""
    problems: Families
    """MPS or LP files (also gzipped), globs, or folders of graphops instances, relative to this file.
    A mapping of names to such lists makes families, each summarised on its own too."""
    solvers: SolverEntries | None = None
    """Each is `SOLVER`, `SOLVER:ENVIRONMENT` or a mapping. All that are installed, if not given."""
    repeats: Repeats = 5
    """Runs of each solver on each problem."""
    time_limit: Positive = 60.0
    """Seconds for one run, loading included."""
    gap: NonNegative = 0.0
    """Relative gap at which a run stops."""
    threads: AtLeastOne = 1
    """Threads for one run."""
    tolerance: NonNegative = 1e-6
    """A value is best within `tolerance` + `relative_tolerance` × |best|."""
    relative_tolerance: NonNegative = 1e-6
    """See `tolerance`."""
    shift: NonNegative = 1.0
    """Shift of the geometric mean, in seconds. Times well below it count as nearly equal."""
    solve: BenchOptions = BenchOptions()
    """How to run."""

    def setting(self, key: str) -> Any:
        """The value in force of a key that may stand both here and under `solve:`, which overrides it."""
        override = getattr(self.solve, key) if key in self.solve.model_fields_set else None
        return getattr(self, key) if override is None else override

    def listed(self) -> Iterator[Listed]:
        """Every path that `problems` stands for."""
        for family, pattern, place in self._patterns():
            for path in self._matches(pattern):
                yield Listed(family, path, place, by_name=path == self.source.folder / pattern)

    def further_files(self, load: Callable[[Path], Instance]) -> Iterator[Path]:
        """The problems, and the tables of those that are instances."""
        listed = list(self.listed())
        required = {entry.path for entry in listed if entry.by_name}
        for path in dict.fromkeys(entry.path for entry in listed):
            try:
                if not is_model_file(path):
                    yield from load(path).source.files
                elif path in required or (path.is_file() and os.access(path, os.R_OK)):
                    yield path
            except InputError:
                if path in required:
                    raise
                # The benchmark says why it is left out. Listed here, it is safe from being overwritten.
                if (file := _instance_file(path)) and os.access(file, os.R_OK):
                    yield file

    def faults(self) -> Iterator[Fault]:
        """Problems that are not there, and solvers listed twice."""
        if not self.problems:
            yield Fault(("problems",), "name at least one problem")
        for _, pattern, place in self._patterns():
            if not self._matches(pattern):
                yield Fault(place, self._why_nothing(pattern))
        if "solver" in self.solve.model_fields_set:
            yield Fault(("solve", "solver"), "not used by bench; list them under `solvers`", warning=True)
        yield from self.solver_faults()

    def solver_faults(self) -> Iterator[Fault]:
        """Solvers listed twice, in the file or on the command line."""
        labels = [entry.label for entry in self.setting("solvers") or ()]
        for index, label in enumerate(labels):
            if label in labels[:index]:
                yield Fault(("solvers", index), f'"{label}" is listed twice; give each entry its own `name`')

    def _patterns(self) -> Iterator[tuple[str, str, Place]]:
        for family, patterns in self.problems.items():
            for index, pattern in enumerate(patterns):
                yield family, pattern, ("problems", family, index) if family else ("problems", index)

    def _matches(self, pattern: str) -> list[Path]:
        path = self.source.folder / pattern
        try:
            if path.is_dir() and not is_instance(path):
                found = sorted(child for child in path.iterdir() if child.is_dir() or is_model_file(child))
            elif path.exists():
                return [path] if is_model_file(path) or is_instance(path) else []
            else:
                names = glob.glob(pattern, root_dir=self.source.folder, recursive=True)
                found = [self.source.folder / name for name in sorted(names)]
                # `*` also matches notes, results and this very file, which are not problems.
                named = pattern.lower().endswith(INSTANCE_SUFFIXES)
                found = [item for item in found if named or item.is_dir() or is_model_file(item)]
            return [
                item
                for item in found
                if is_model_file(item) or (is_instance(item) and self._is_another(item))
            ]
        except (OSError, ValueError):
            return []

    def _is_another(self, path: Path) -> bool:
        file = _instance_file(path) or path
        return not self.source.file or file.resolve() != Path(self.source.file).resolve()

    def _why_nothing(self, pattern: str) -> str:
        expected = "an .mps or .lp file, perhaps gzipped, or a folder with instance.yaml"
        path = self.source.folder / pattern
        try:
            if path.exists():
                return f'"{pattern}" is not a problem and holds none; expected {expected}'
            if glob.has_magic(pattern):
                return f'"{pattern}" matches no problem; expected {expected}'
            hint = did_you_mean(path.name, [item.name for item in path.parent.iterdir()])
        except (OSError, ValueError):
            hint = ""
        return f'"{pattern}" does not exist{hint}'


def relocated(instance: Bench, moved: Callable[[str | Path], str]) -> Bench:
    """The instance on a machine where each of its paths has become `moved(path)`."""
    source = instance.source
    source.folder, source.file = Path(moved(source.folder)), source.file and moved(source.file)
    problems = {family: tuple(map(moved, patterns)) for family, patterns in instance.problems.items()}
    return instance.model_copy(update={"problems": problems})
