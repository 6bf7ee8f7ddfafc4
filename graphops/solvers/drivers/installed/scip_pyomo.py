"""SCIP through Pyomo's own interface."""

from graphops.solvers.drivers.base import SolverRequest
from graphops.solvers.drivers.installed.scip import Scip
from graphops.solvers.drivers.through_pyomo import ThroughPyomo


class ScipThroughPyomo(ThroughPyomo):
    """Drives the solver that users call `scip:pyomo`."""

    solver = "scip"
    imports = ("pyscipopt", "pyomo.environ")
    parallel = False

    def __init__(self, request: SolverRequest) -> None:
        super().__init__(request)
        self.direct = Scip(request)
        self.options = self.direct.own_options

    def version(self) -> str:
        return self.direct.version()  # Pyomo would give that of pyscipopt


DRIVER = ScipThroughPyomo
