"""How the station's Pyomo models go to a solver."""

from graphops.milp import MilpSettings
from graphops.schema.instance import Options

SMALL_MODEL = 3_000
"""Up to this many binaries a model is built in a moment, and a process of its own would cost more."""


def is_small(binaries: int) -> bool:
    """Whether to build and solve a model in this process."""
    return binaries <= SMALL_MODEL


def exact_settings(options: Options) -> MilpSettings:
    """No gap, since ties are broken by rule. A binary off by the usual 1e-6 would be worth 0.1 s in a day."""
    tight = {"mip_feasibility_tolerance": 1e-9}
    return MilpSettings(options.solver, gap=0.0, seed=options.seed, highs_options=tight)
