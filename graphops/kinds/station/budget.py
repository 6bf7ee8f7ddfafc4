"""How long a search may go on."""

from math import inf

from graphops.core.control import Control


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
