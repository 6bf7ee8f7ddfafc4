"""When to work on a relaxation, when to start cutting it, and when to let it rest."""

from graphops.core.control import Control
from graphops.kinds.network.column_generation.arrays import Assignment
from graphops.kinds.network.column_generation.bound import LagrangianBound
from graphops.kinds.network.column_generation.master import Master
from graphops.kinds.network.column_generation.parameters import PARAMETERS


class Relaxation:
    """A master problem, and how its bound has risen."""

    def __init__(self, master: Master, cutting: bool = False) -> None:
        self.master, self.cutting = master, cutting
        self.settled = False
        """Whether its bound has all but stopped rising since it was last woken."""
        self.rounds = self.round_work = 0
        self._bounds: list[float] = []
        self._rest, self._left = 0, 0

    def wake(self) -> None:
        """Forget how the bound has risen, since the problem has changed."""
        self._bounds, self._rest, self._left = [], 0, 0
        self.settled = False

    def due(self) -> bool:
        """Whether to work on it in this round."""
        self._left -= 1
        return self._left < 0

    def improve(self, plan: Assignment, tolerance: float, control: Control) -> LagrangianBound:
        """One round: cuts, better duals, and new columns."""
        master, before = self.master, self.master.work
        if self.cutting:
            master.cut()
        master.solve(plan, self._turns(), control)
        lagrangian = master.generate(control, tolerance)
        self.rounds, self.round_work = self.rounds + 1, master.work - before
        return lagrangian

    def note(self, bound: float, incumbent: float) -> None:
        """Judge the last round by its bound, and by the best plan's value in the same terms."""
        bounds, patience = self._bounds, PARAMETERS.patience
        bounds.append(max([bound, *bounds[-1:]]))
        if not self.cutting:
            if len(bounds) > 2 and bounds[-1] - bounds[-3] <= PARAMETERS.cut_below * (incumbent - bounds[-1]):
                self.cutting = True
                self.wake()
        elif len(bounds) > patience:
            stalled = bounds[-1] - bounds[-1 - patience] <= PARAMETERS.rest_below * (incumbent - bounds[-1])
            self._rest = self._left = min(2 * self._rest + 1, PARAMETERS.longest_rest) if stalled else 0
            self.settled |= stalled

    def _turns(self) -> int:
        turns = PARAMETERS.lp_turns * min(max(PARAMETERS.small_lp // (self.master.entries + 1), 1), 4)
        # Before the cuts it is new columns that raise the bound, more than exact prices.
        return 3 * turns if self.settled else turns if self.cutting else turns // 2
