"""Linear rows built from their terms, which is many times quicker in Pyomo than adding expressions."""

from collections.abc import Iterable

from pyomo.core import ConstraintList
from pyomo.core.base.var import VarData
from pyomo.core.expr import LinearExpression, MonomialTermExpression

Terms = list[tuple[float, VarData]]


def linear_sum(terms: Iterable[tuple[float, VarData]]) -> LinearExpression:
    """The sum of coefficient times variable."""
    return LinearExpression([MonomialTermExpression(term) for term in terms])


def at_most(rule: ConstraintList, terms: Terms, limit: float) -> None:
    """Add a row over binaries, unless no choice of them could break it."""
    if sum(value for value, _ in terms if value > 0) > limit:
        rule.add(linear_sum(terms) <= limit)
