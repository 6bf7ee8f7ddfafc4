"""A stored regression's formula, read straight off. It is for the checkers: the methods have their own."""

import math
from collections.abc import Mapping

import numpy as np

from graphops.core.arrays import Floats
from graphops.schema.regression import Fit, expand
from graphops.schema.terms import INTERCEPT, Part

Value = Floats | float | str
"""A column's value: one for all cases, or an array of numbers or of text."""


def term_values(fit: Fit, values: Mapping[str, Value]) -> dict[str, Floats]:
    """Work out what each coefficient multiplies. Raises ValueError for a level that was not fitted."""
    found: dict[str, Floats] = {INTERCEPT: np.array(1.0)}
    for term in fit.parsed_terms():
        for name, levels in expand(term, fit.levels):
            pairs = zip(term.parts, levels, strict=True)
            found[name] = np.asarray(math.prod(_part(fit, part, level, values) for part, level in pairs))
    return found


def predictor(fit: Fit, values: Mapping[str, Value]) -> Floats:
    """Work out the linear predictor. Raises ValueError where a term is undefined."""
    total = np.asarray(sum(fit.coefficients[name] * x for name, x in term_values(fit, values).items()))
    if not np.isfinite(total).all():
        raise ValueError("a term is undefined")
    return total


def _part(fit: Fit, part: Part, level: str | None, values: Mapping[str, Value]) -> Floats:
    value = values[part.column]
    if level is not None:
        if not np.all(sum(_is_level(value, known) for known in fit.levels[part.factor_name])):
            raise ValueError(f"{part.column} is not at a fitted level")
        return _is_level(value, level)
    with np.errstate(all="ignore"):
        number = np.asarray(value, dtype=float)
        return getattr(np, part.function)(number) if part.function else number


def _is_level(value: Value, level: str) -> Floats:
    def same(cell: str) -> bool:
        try:
            return cell == level or math.isclose(float(cell), float(level), rel_tol=1e-14)
        except ValueError:
            return False

    distinct, index = np.unique(np.asarray(value).astype(str), return_inverse=True)
    return np.array([same(cell) for cell in distinct], dtype=float)[index].reshape(np.shape(value))
