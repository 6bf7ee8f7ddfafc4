"""From terms and columns to numbers: the design matrix of a fit, and the linear predictor of a stored one."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from graphops.core.arrays import Floats, Mask
from graphops.schema.regression import Fit, expand
from graphops.schema.terms import INTERCEPT, Part, Term, columns_of
from graphops.stats.columns import Column, Columns, as_number, is_text, labels, missing

Levels = dict[str, list[str]]

_FUNCTIONS: dict[str | None, Callable[[Floats], Floats]] = {
    None: np.asarray,
    "log": np.log,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "square": np.square,
}


def is_factor(part: Part, columns: Columns) -> bool:
    """Tell whether a part of a term stands for levels, and not for a number."""
    return part.function == "factor" or is_text(columns[part.column])


def numbers_of(values: Column) -> Floats:
    """Read a column as numbers, with NaN where a cell is not one."""
    return np.vectorize(as_number, otypes=[float])(values) if is_text(values) else values


def part_values(part: Part, columns: Columns) -> Floats:
    """Evaluate one part of a term, with NaN where the column is missing or the function undefined."""
    with np.errstate(all="ignore"):
        values = _FUNCTIONS[part.function](numbers_of(columns[part.column]))
    return np.where(np.isfinite(values), values, np.nan)


def has_value(term: Term, columns: Columns) -> Mask:
    """Mark the rows on which a term is defined."""
    lacking = [
        missing(columns[part.column]) if is_factor(part, columns) else np.isnan(part_values(part, columns))
        for part in term.parts
    ]
    return np.asarray(~np.any(lacking, axis=0))


def find_levels(terms: Sequence[Term], columns: Columns) -> Levels:
    """List each factor's levels: numbers by value, then words by the alphabet. The first is the base."""

    def order(level: str) -> tuple[float, str, str]:
        return float(np.nan_to_num(as_number(level), nan=np.inf)), level.casefold(), level

    factors = [part for term in terms for part in term.parts if is_factor(part, columns)]
    return {part.factor_name: sorted(set(labels(columns[part.column])), key=order) for part in factors}


def term_columns(terms: Sequence[Term], levels: Levels, columns: Columns) -> Iterator[tuple[str, Floats]]:
    """Yield the name of each coefficient but the intercept, and what it multiplies."""
    for term in terms:
        parts = [
            labels(columns[part.column]) if part.factor_name in levels else part_values(part, columns)
            for part in term.parts
        ]
        for name, chosen in expand(term, levels):
            values = np.array(1.0)
            with np.errstate(all="ignore"):
                for cells, level in zip(parts, chosen, strict=True):
                    values = values * (cells if level is None else cells == level)
            yield name, values


def linear_predictor(fit: Fit, columns: Columns) -> Floats:
    """Evaluate a stored fit's linear predictor, with NaN where a row cannot be predicted."""
    total, terms = np.array(fit.coefficients[INTERCEPT]), fit.parsed_terms()
    with np.errstate(all="ignore"):
        for name, values in term_columns(terms, fit.levels, columns):
            total = total + fit.coefficients[name] * values
    for part in (part for term in terms for part in term.parts if part.factor_name in fit.levels):
        total = np.where(_known(fit, part, columns), total, np.nan)
    return np.where(np.isfinite(total), total, np.nan)


def regressors(fit: Fit, columns: Columns) -> list[Floats]:
    """List what each coefficient of a stored fit multiplies, in their order."""
    named = dict(term_columns(fit.parsed_terms(), fit.levels, columns))
    return [named.get(name, np.array(1.0)) for name in fit.coefficients]


def _known(fit: Fit, part: Part, columns: Columns) -> Mask:
    return np.isin(labels(columns[part.column]), np.array(fit.levels[part.factor_name], dtype=object))


def why_unpredictable(fit: Fit, row: Columns) -> str:
    """Give the reason that `linear_predictor` is NaN for one row."""
    for part in (part for term in fit.parsed_terms() for part in term.parts):
        value = row[part.column]
        if np.any(missing(value)):
            return "radius is undefined on straight track" if part.column == "radius" else f"no {part.column}"
        shown = labels(value).item()
        if part.factor_name in fit.levels:
            if not _known(fit, part, row).all():
                known = ", ".join(fit.levels[part.factor_name])
                return f'{part.column} "{shown}" is not one of the fitted levels, {known}'
        elif np.isnan(part_values(part, row)).any():
            return f"{part.text} is undefined where {part.column} is {shown}"
    return "its terms are too large to work out"


def beyond_range(fit: Fit, columns: Columns) -> Iterator[tuple[str, Mask]]:
    """Yield each column that leaves the fitted range, and the rows where it does."""
    for name in columns_of(fit.parsed_terms()):
        if name in fit.ranges and name in columns:
            low, high = fit.ranges[name]
            margin, values = 1e-9 * max(abs(low), abs(high)), numbers_of(columns[name])
            outside = (values < low - margin) | (values > high + margin)
            if outside.any():
                yield name, outside
