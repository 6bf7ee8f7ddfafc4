"""How the station's Pyomo models go to a solver."""

from graphops.schema.instance import Options
from graphops.solvers.milp import MilpSettings

SMALL_MODEL = 3_000
"""Up to this many binaries a model is built in a moment, and a process of its own would cost more."""
WIDEST_SPAN = 1e7
"""Of the times in one model. Beyond it the solver's tolerances swallow real differences."""
TOO_WIDE = "the times lie too far apart for a MILP solver's precision to prove anything"


def is_small(binaries: int) -> bool:
    """Whether to build and solve a model in this process."""
    return binaries <= SMALL_MODEL


def exact_settings(options: Options, most_nodes: int | None = None) -> MilpSettings:
    """No gap, since ties are broken by rule. A binary off by the usual 1e-6 would be worth 0.1 s in a day."""
    tuning = {"mip_feasibility_tolerance": 1e-9} | ({"mip_max_nodes": most_nodes} if most_nodes else {})
    return MilpSettings(options.solver, gap=0.0, seed=options.seed, highs_options=tuning)
