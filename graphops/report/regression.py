"""A fitted regression in a summary or a table. Its figures are apart, as they load the HTML libraries."""

from collections.abc import Iterator, Sequence

from graphops.report.content import Cell, Sheet
from graphops.schema.regression import Fit

COEFFICIENT_COLUMNS = ("term", "coefficient", "standard_error", "lower_95", "upper_95", "p_value")


def formula_text(terms: Sequence[str]) -> str:
    """Write the terms on one line."""
    return ", ".join(terms) or "(constant)"


def four_digits(figure: float | None) -> str | None:
    """Write a figure as text, since in a column of numbers the smallest would set the digits of all."""
    return None if figure is None else f"{figure:.4g}"


def coefficient_sheet(title: str, fit: Fit) -> Sheet:
    """Tabulate the coefficients and their intervals briefly, for a summary."""
    rows = [[term, *map(four_digits, (b, *fit.intervals[term]))] for term, b in fit.coefficients.items()]
    return Sheet(title, ("term", "coefficient", "95% from", "to"), rows)


def coefficient_rows(fit: Fit) -> Iterator[tuple[Cell, ...]]:
    """Yield each coefficient in full, as a row under `COEFFICIENT_COLUMNS`."""
    for term, value in fit.coefficients.items():
        yield term, value, fit.standard_errors[term], *fit.intervals[term], fit.p_values[term]
