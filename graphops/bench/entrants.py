"""From the `solvers` of an instance to drivers that are known to start and to take their options."""

from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING

from graphops.bench.helper import Died, Helper
from graphops.errors import InputError, Problem
from graphops.milp.drivers import catalogue
from graphops.milp.drivers.attempt import start_driver
from graphops.milp.drivers.base import BadOption, Driver, Request
from graphops.schema.bench import Bench, Entrant
from graphops.schema.bench_result import SolverUsed
from graphops.schema.source import Place

if TYPE_CHECKING:
    from graphops.bench.problems import Prepared


@dataclass(frozen=True)
class Chosen:
    name: str
    driver: type[Driver]
    request: Request
    place: Place | None
    """Where it was asked for; None if it takes part because it is installed."""


@dataclass(frozen=True)
class Examined(Chosen):
    used: SolverUsed
    reads: frozenset[str]
    """The problems that its own reader takes as they are meant."""


def choose_entrants(instance: Bench) -> list[Chosen]:
    asked: tuple[Entrant, ...] | None = instance.setting("solvers")
    listed = asked or [Entrant(solver=name) for name in catalogue.installed()]
    faults = [_problem(instance, fault.place, fault.message) for fault in instance.entrant_faults()]
    chosen = []
    for index, entrant in enumerate(listed):
        solver, _, environment = entrant.solver.partition(":")
        try:
            driver, solver = catalogue.choose(solver, entrant.environment or environment)
        except InputError as error:
            faults.append(_problem(instance, ("solvers", index), str(error)))
            continue
        for name in entrant.options:
            if any(word in name.lower() for word in ("file", "write", "dir")) and "direction" not in name:
                message = "an instance cannot make a solver read or write files"
                faults.append(_problem(instance, ("solvers", index, "options", name), message))
        request = Request(
            solver, instance.setting("gap"), instance.setting("threads"), options=entrant.options
        )
        chosen.append(Chosen(entrant.label, driver, request, ("solvers", index) if asked else None))
    if faults:
        raise InputError(faults)
    return chosen


def examine_entrants(
    instance: Bench, chosen: list[Chosen], problems: list["Prepared"], helper: Helper
) -> tuple[list[Examined], list[str]]:
    """The entrants that start, and warnings. One that was asked for and does not start is an InputError."""
    examined, warnings, faults = [], [], []
    for entrant in chosen:
        used = describe(entrant.driver, entrant.request, helper)
        if isinstance(used, str):
            if entrant.place:
                faults.append(_problem(instance, entrant.place, f"{entrant.name}: {used}"))
            warnings.append(f"{entrant.name} is left out: {used}")
            continue
        if entrant.request.threads > 1 and not entrant.driver.parallel:
            warnings.append(f"{entrant.name} uses one thread, whatever `threads` says")
        reads = set()
        for problem in problems if entrant.driver.has_reader else ():
            with suppress(Died):
                if helper.call(_reads, entrant.driver, entrant.request, problem):
                    reads.add(problem.name)
        examined.append(
            Examined(entrant.name, entrant.driver, entrant.request, entrant.place, used, frozenset(reads))
        )
    if faults:
        raise InputError(faults)
    return examined, warnings


def describe(driver: type[Driver], request: Request, helper: Helper) -> SolverUsed | str:
    """The solver with its versions, or why it does not start."""
    try:
        used: SolverUsed | str = helper.call(_describe, driver, request)
    except Died as death:
        return f"it cannot be started: {death}"
    return used


def _describe(_: object, driver: type[Driver], request: Request) -> SolverUsed | str:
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


def _reads(_: object, driver: type[Driver], request: Request, problem: "Prepared") -> bool:
    reader = driver(request)
    try:
        reader.read(problem.file)
        return reader.holds(problem.matrix())
    except Exception:
        return False


def _problem(instance: Bench, place: Place, message: str) -> Problem:
    if instance.solve.solvers:  # these replace the file's list, so its lines would mislead
        return Problem(message, column="solvers")
    return instance.source.locate(place, message)
