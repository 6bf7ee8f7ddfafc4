"""Which solvers there are, which are installed, and how to get the rest."""

import pkgutil
from functools import cache
from importlib import import_module

from graphops.errors import InputError, did_you_mean
from graphops.solvers.drivers import installed as solvers
from graphops.solvers.drivers.base import INSTALL_EXTRA, Driver
from graphops.solvers.drivers.through_pyomo import FAMILIES, ThroughPyomo, family_of


@cache
def drivers() -> dict[str, type[Driver]]:
    """Every driver by the name that users type. HiGHS, which is always there, comes first."""
    modules = (
        import_module(f"{solvers.__name__}.{found.name}") for found in pkgutil.iter_modules(solvers.__path__)
    )
    ordered = sorted(
        (driver for module in modules for driver in module.DRIVERS),
        key=lambda driver: (driver.solver != "highs", driver.solver, not driver.default, driver.environment),
    )
    return {d.solver if d.default else f"{d.solver}:{d.environment}": d for d in ordered}


def installed() -> list[str]:
    """The names of the drivers that can be used here."""
    return [name for name, driver in drivers().items() if driver.installed()]


def choose(name: str, environment: str | None = None) -> tuple[type[Driver], str]:
    """Find the driver for `SOLVER` or `SOLVER:ENVIRONMENT`, and return it with the solver's plain name.

    An `environment` overrides the one in the name. Raises an InputError that says what there is instead.
    """
    solver, _, named = name.partition(":")
    environment = environment or named
    asked = f"{solver}:{environment}" if environment else solver
    solver, environment = solver.lower(), environment.lower()
    own = [driver for driver in drivers().values() if driver.solver == solver]
    fitting = [d for d in own if (d.environment == environment if environment else d.default)]
    if fitting and fitting[0].installed():
        return fitting[0], solver
    family = family_of(solver) if environment in ("", "pyomo") else None
    if family and ThroughPyomo.reaches(family):
        return ThroughPyomo, family

    if fitting:
        cause = f'solver "{asked}" is not installed; to get it: {fitting[0].how_to_get}'
    elif family:
        cause = f'solver "{asked}" is not installed; Pyomo needs {FAMILIES[family].needs}'
    elif own:
        choices = ", ".join(driver.environment for driver in own)
        cause = f'{solver} has no environment "{environment}", only {choices}'
    else:
        hint = did_you_mean(asked, [*drivers(), *FAMILIES])
        cause = f'"{asked}" is not a MILP solver that graphops can drive{hint}'
    missing = [key for key, d in drivers().items() if d.how_to_get == INSTALL_EXTRA and not d.installed()]
    more = f"; {INSTALL_EXTRA} adds {', '.join(missing)}" if missing and not fitting else ""
    raise InputError(f"{cause} (installed: {', '.join(installed())}{more})")
