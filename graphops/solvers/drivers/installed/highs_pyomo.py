"""HiGHS through Pyomo's own interface."""

from graphops.solvers.drivers.base import SolverRequest
from graphops.solvers.drivers.installed.highs import Highs
from graphops.solvers.drivers.through_pyomo import ThroughPyomo


class HighsThroughPyomo(ThroughPyomo):
    """Drives the solver that users call `highs:pyomo`."""

    solver = "highs"
    imports = ("highspy", "pyomo.environ")
    how_to_get = "pip install highspy pyomo"

    def __init__(self, request: SolverRequest) -> None:
        super().__init__(request)
        # Pyomo passes a misspelt option on without a word.
        self.options = Highs(request).own_options


DRIVER = HighsThroughPyomo
