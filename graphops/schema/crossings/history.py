"""The accident history of level crossings, and the signs of one that was passed off as rates."""

import math
from collections.abc import Iterator, Sequence

from graphops.errors import did_you_mean
from graphops.schema.crossings.rows import Crossing
from graphops.schema.instance import Section
from graphops.schema.source import Fault
from graphops.schema.terms import GRAMMAR, columns_given, columns_of, parse_term, term_fault
from graphops.schema.values import Positive, Text

_FEWEST_TO_TELL = 10
_LONGEST_HISTORY = 20


class History(Section):
    """How to estimate rates from the `collisions` column of the crossings."""

    years: Positive
    """The years in which `collisions` were counted."""
    terms: tuple[Text, ...] | None = None
    """The terms of the linear predictor. `[]` fits a constant; if not given, they are chosen by AIC."""


def history_faults(history: History, crossings: Sequence[Crossing], version: int) -> Iterator[Fault]:
    """Find what is wrong with a history, as far as that shows without a fit."""
    if version == 1:
        yield Fault(("history",), 'needs the column "collisions", which is read only under `version: 2`')
        return
    given = columns_given(crossings)
    if "collisions" not in given:
        yield Fault(("history",), 'no crossing has a value in a column "collisions"')
    elif not any(crossing.collisions for crossing in crossings):
        message = "no crossing has had a collision, so there is no rate to estimate"
        yield Fault(("history",), f"{message}; count over more years or more crossings")
    if "collisions_per_year" in given:
        message = "collisions_per_year is estimated from the history, so the column of that name is not used"
        yield Fault(("crossings",), message, warning=True)
    for index, text in enumerate(history.terms or ()):
        if fault := term_fault(text, "collisions"):
            yield Fault(("history", "terms", index), fault)
            continue
        for column in (column for column in columns_of([parse_term(text)]) if column not in given):
            hint = did_you_mean(column, sorted(given)) or f"; a term is {GRAMMAR}"
            message = f'"{text}": no crossing has a value in a column "{column}"{hint}'
            yield Fault(("history", "terms", index), message)


def raw_count_faults(crossings: Sequence[Crossing]) -> Iterator[Fault]:
    """Warn of rates that look like raw counts: many are 0, and the rest whole over some years."""
    rates = [crossing.collisions_per_year or 0.0 for crossing in crossings]
    zeros, others = rates.count(0.0), {rate for rate in rates if 0 < rate < 1e9}
    if len(rates) < _FEWEST_TO_TELL or zeros < len(rates) / 4 or not others:
        return
    for years in range(1, _LONGEST_HISTORY + 1):
        # A rate such as 1/3 may have been rounded to two places.
        if all(r * years > 0.5 and math.isclose(r, round(r * years) / years, abs_tol=0.005) for r in others):
            message = (
                f"collisions_per_year looks like raw counts: it is 0 at {zeros:,} crossings, and a whole "
                "count over some years at the rest. A crossing with a collision was partly "
                "unlucky, so the saving may be overstated several times; give the counts as `collisions`, "
                "with `history: {years: N}` and `version: 2`"
            )
            yield Fault(("crossings",), message, warning=True)
            return
