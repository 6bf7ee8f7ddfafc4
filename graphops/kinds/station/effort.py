"""How long a search may go on."""

from math import inf

from graphops.core.control import Control
from graphops.schema.instance import Options
from graphops.solvers.milp import MilpSettings

SMALL_MODEL = 3_000
"""Up to this many binaries a model is built in a moment, and a process of its own would cost more."""
WIDEST_SPAN = 1e7
"""Of the times in one model. Beyond it the solver's tolerances swallow real differences."""
TOO_WIDE = "the times lie too far apart for a MILP solver's precision to prove anything"


class BudgetExhausted(Exception):
    """The search was cut short, and has proven nothing."""


class SearchBudget:
    """A limit in time and, for work that is only nice to have, in steps: the same on every machine."""

    def __init__(self, control: Control, steps: float = inf) -> None:
        self._control = control
        self._steps = steps
        self.spent = 0
        self._next_check = 0

    def part(self, steps: int) -> "SearchBudget":
        """For a shortcut that is worth only so many steps."""
        return SearchBudget(self._control, steps)

    def spend(self, steps: int = 1) -> None:
        if self.spent >= self._next_check:
            if self.spent > self._steps or self._control.expired():
                raise BudgetExhausted
            self._next_check = self.spent + 64
        self.spent += steps


def is_small(binaries: int) -> bool:
    """Whether to build and solve a model in this process."""
    return binaries <= SMALL_MODEL


def exact_settings(options: Options, most_nodes: int | None = None) -> MilpSettings:
    """No gap, since ties are broken by rule. A binary off by the usual 1e-6 would be worth 0.1 s in a day."""
    tuning = {"mip_feasibility_tolerance": 1e-9} | ({"mip_max_nodes": most_nodes} if most_nodes else {})
    return MilpSettings(options.solver, gap=0.0, seed=options.seed, highs_options=tuning)
