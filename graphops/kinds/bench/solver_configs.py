"""The solvers of a benchmark: which were asked for, which start and take their options, which there are."""

from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from graphops.core.control import Control
from graphops.errors import InputError, Problem
from graphops.kinds.bench.problems import Prepared
from graphops.kinds.bench.run import preflight
from graphops.schema.bench.instance import Bench, SolverEntry
from graphops.schema.bench.result import SolverUsed
from graphops.schema.source import Place
from graphops.solvers.drivers import catalogue
from graphops.solvers.drivers.attempt import start_driver
from graphops.solvers.drivers.base import BadOption, Driver, SolverRequest
from graphops.solvers.drivers.through_pyomo import FAMILIES, ThroughPyomo
from graphops.solvers.workers import Send
from graphops.solvers.workers.pool import reusing_workers
from graphops.solvers.workers.worker import WorkerDied


@dataclass(frozen=True)
class SolverConfig:
    """A solver in one environment, with its limits and options."""

    name: str
    driver: type[Driver]
    request: SolverRequest
    place: Place | None
    """Where it was asked for; None if it takes part because it is installed."""


@dataclass(frozen=True)
class CheckedConfig(SolverConfig):
    """A solver that is known to start."""

    used: SolverUsed
    reads: frozenset[str]
    """The problems that its own reader takes as they are meant."""


def choose_configs(instance: Bench) -> list[SolverConfig]:
    """The solvers that the instance asks for, or else all that are installed."""
    asked: tuple[SolverEntry, ...] | None = instance.setting("solvers")
    listed = asked or [SolverEntry(solver=name) for name in catalogue.installed()]
    faults = [_problem(instance, fault.place, fault.message) for fault in instance.solver_faults()]
    chosen, gap, threads = [], instance.setting("gap"), instance.setting("threads")
    for index, entry in enumerate(listed):
        try:
            driver, solver = catalogue.choose(entry.solver, entry.environment)
        except InputError as error:
            faults.append(_problem(instance, ("solvers", index), str(error)))
            continue
        for name in entry.options:
            if any(word in name.lower() for word in ("file", "write", "dir")) and "direction" not in name:
                message = "an instance cannot make a solver read or write files"
                faults.append(_problem(instance, ("solvers", index, "options", name), message))
        request = SolverRequest(solver, gap, threads, options=entry.options)
        chosen.append(SolverConfig(entry.label, driver, request, ("solvers", index) if asked else None))
    if faults:
        raise InputError(faults)
    return chosen


def check_configs(
    instance: Bench, chosen: list[SolverConfig], problems: list[Prepared], control: Control
) -> tuple[list[CheckedConfig], list[str]]:
    """The configs that start, and warnings. One that was asked for and does not start is an InputError."""
    checked, warnings, faults = [], [], []
    for config in chosen:
        used = _try_solver(config.driver, config.request, control)
        if isinstance(used, str):
            if config.place:
                faults.append(_problem(instance, config.place, f"{config.name}: {used}"))
            warnings.append(f"{config.name} is left out: {used}")
            continue
        if config.request.threads > 1 and not config.driver.parallel:
            warnings.append(f"{config.name} uses one thread, whatever `threads` says")
        reads = set()
        for problem in problems if config.driver.has_reader else ():
            with suppress(WorkerDied):
                if preflight(_reads, config.driver, config.request, problem, control=control):
                    reads.add(problem.name)
        checked.append(CheckedConfig(**vars(config), used=used, reads=frozenset(reads)))
    if faults:
        raise InputError(faults)
    return checked, warnings


def _try_solver(driver: type[Driver], request: SolverRequest, control: Control) -> SolverUsed | str:
    """The solver with its versions, or why it does not start."""
    try:
        return preflight(_describe, driver, request, control=control)
    except WorkerDied as death:
        return f"it cannot be started: {death.how}"


def _describe(_: Send, __: Control, driver: type[Driver], request: SolverRequest) -> SolverUsed | str:
    try:
        own_version = start_driver(driver, request).version()
    except BadOption as error:
        return str(error)
    except Exception as error:
        return f"it cannot be started: {type(error).__name__}: {error}"
    packages = {}
    for package in (module.partition(".")[0] for module in driver.imports):
        with suppress(PackageNotFoundError):
            packages[package] = version(package)
    return SolverUsed(
        solver=request.solver,
        environment=driver.environment,
        version=own_version,
        packages=packages,
        options=dict(request.options),
    )


def _reads(_: Send, __: Control, driver: type[Driver], request: SolverRequest, problem: Prepared) -> bool:
    reader = driver(request)
    try:
        reader.read(problem.file)
        return reader.holds(problem.matrix())
    except Exception:
        return False


def list_solvers() -> list[dict[str, Any]]:
    """`--list-solvers`: a row for each solver and environment that graphops can drive."""
    drivers = catalogue.drivers()
    offers = [(name, d, d.solver, d.installed(), d.how_to_get) for name, d in drivers.items()]
    offers += [
        (f"{solver}:pyomo", ThroughPyomo, solver, ThroughPyomo.reaches(solver), f"needs {family.needs}")
        for solver, family in FAMILIES.items()
        if f"{solver}:pyomo" not in drivers
    ]
    rows: list[dict[str, Any]] = []
    with reusing_workers():
        for name, driver, solver, present, how_to_get in offers:
            used = _try_solver(driver, SolverRequest(solver), Control()) if present else how_to_get
            row: dict[str, Any] = {"name": name, "solver": solver, "environment": driver.environment}
            if isinstance(used, str):
                rows.append(row | {"installed": False, "version": None, "how_to_get": used})
            else:
                rows.append(row | {"installed": True, "version": used.version, "how_to_get": None})
    return rows


def _problem(instance: Bench, place: Place, message: str) -> Problem:
    if instance.solve.solvers:  # these replace the file's list, so its lines would mislead
        return Problem(message, column="solvers")
    return instance.source.locate(place, message)
