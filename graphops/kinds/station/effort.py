"""How much effort a station's methods may spend: shares of the time, search steps and solver settings."""

from collections.abc import Iterator, Sequence
from math import inf

from graphops.core.control import Control, Progress
from graphops.schema.instance import Options
from graphops.solvers.milp import MilpSettings

SMALL_MODEL = 3_000
"""Up to this many binaries a model is built in a moment, and a process of its own would cost more."""
WIDEST_SPAN = 1e7
"""If the times in one model lie further apart, the solver's tolerances swallow real differences."""
TOO_WIDE = "the times lie too far apart for a MILP solver's precision to prove anything"


class BudgetExhausted(Exception):
    """The search was cut short, and has proven nothing."""


class SearchBudget:
    """Ends a search when time is up or after `steps`, a limit that is the same on every machine."""

    def __init__(self, control: Control, steps: float = inf) -> None:
        self._control = control
        self._steps = steps
        self.spent = 0
        self._next_check = 0

    def part(self, steps: int) -> "SearchBudget":
        """Return a separate budget on the same clock, for a shortcut that is worth only so many steps."""
        return SearchBudget(self._control, steps)

    def spend(self, steps: int = 1) -> None:
        """Count some steps of work, and raise `BudgetExhausted` if the search must stop."""
        if self.spent >= self._next_check:
            if self.spent > self._steps or self._control.expired():
                raise BudgetExhausted
            self._next_check = self.spent + 64
        self.spent += steps


def solving_time(control: Control) -> Control:
    """Return the time that a method may use, which leaves a little for checking and writing its result."""
    return control.within(control.remaining() - min(0.05 * control.time_limit, 2.0))


def share_time(trains: Sequence[int], control: Control) -> Iterator[tuple[int, Control]]:
    """Yield each train with its share of the time, so that a hard one leaves some for those that follow."""
    for done, train in enumerate(trains):
        control.on_progress(Progress("routing", done=done, total=len(trains)))
        yield train, control if done + 1 == len(trains) else control.within(control.remaining() / 2)


def is_small(binaries: int) -> bool:
    """Tell whether a model with so many binaries is best built and solved in this process."""
    return binaries <= SMALL_MODEL


def exact_settings(options: Options, most_nodes: int | None = None) -> MilpSettings:
    """Return solver settings with no gap, as ties are broken by rule, and at most `most_nodes` nodes."""
    # A binary that is off by the usual 1e-6 would be worth 0.1 s in a day.
    tuning = {"mip_feasibility_tolerance": 1e-9} | ({"mip_max_nodes": most_nodes} if most_nodes else {})
    return MilpSettings(options.solver, gap=0.0, seed=options.seed, highs_options=tuning)
