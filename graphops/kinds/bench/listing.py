"""`--list-solvers`: what is installed, and how to get the rest."""

from typing import Any

from graphops.core.control import Control
from graphops.kinds.bench.solver_configs import describe
from graphops.solvers.drivers.base import SolverRequest
from graphops.solvers.drivers.catalogue import drivers
from graphops.solvers.drivers.through_pyomo import FAMILIES, ThroughPyomo
from graphops.solvers.workers.pool import reusing_workers


def list_solvers() -> list[dict[str, Any]]:
    """A row for each solver and environment that graphops can drive."""
    offers = [(name, d, d.solver, d.installed(), d.how_to_get) for name, d in drivers().items()]
    offers += [
        (f"{solver}:pyomo", ThroughPyomo, solver, ThroughPyomo.reaches(solver), f"needs {family.needs}")
        for solver, family in FAMILIES.items()
        if f"{solver}:pyomo" not in drivers()
    ]
    rows = []
    with reusing_workers():
        for name, driver, solver, present, how_to_get in offers:
            used = describe(driver, SolverRequest(solver), Control()) if present else how_to_get
            missing = isinstance(used, str)
            rows.append(
                {
                    "name": name,
                    "solver": solver,
                    "environment": driver.environment,
                    "installed": not missing,
                    "version": None if isinstance(used, str) else used.version,
                    "how_to_get": used if missing else None,
                }
            )
    return rows
