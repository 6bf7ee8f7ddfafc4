"""The record of a fitted regression, as results store it."""

from collections.abc import Iterator
from itertools import product
from typing import Literal

from graphops.schema.result import Record
from graphops.schema.terms import INTERCEPT, Term, parse_term

Link = Literal["logit", "probit", "cauchit"]


class TermCandidate(Record):
    """A set of terms that selection tried."""

    terms: list[str]
    """The terms tried."""
    aic: float
    """Their AIC; for fouling, under the logit link."""


class Fit(Record):
    """One regression. Where it could not be fitted, `coefficients` is empty and `message` says why."""

    n: int = 0
    """Rows used."""
    message: str | None = None
    """Why there is no fit, or what to know about it."""
    terms: list[str] = []
    """The terms, as given or as selected."""
    levels: dict[str, list[str]] = {}
    """The levels of each factor, by column or `factor(column)`; the first is the base."""
    ranges: dict[str, tuple[float, float]] = {}
    """Least and greatest value of each numeric column among the rows used."""
    coefficients: dict[str, float] = {}
    """By term, with `intercept`. A factor has one for each level but the base, named `column[level]`."""
    standard_errors: dict[str, float] = {}
    """From the observed information."""
    intervals: dict[str, tuple[float, float]] = {}
    """95% Wald intervals."""
    p_values: dict[str, float] = {}
    """Two-sided Wald tests that a coefficient is 0."""
    spreads: dict[str, float] = {}
    """Standard deviation of each term among the rows used: coefficient × spread compares effects."""
    covariance: list[list[float]] = []
    """Of the coefficients, in their order."""
    shared_error: list[list[float]] = []
    """Where groups borrow: two groups' estimates have the covariance one × other transposed."""
    log_likelihood: float | None = None
    """At the maximum."""
    aic: float | None = None
    """2 × parameters − 2 × log-likelihood."""

    @property
    def fitted(self) -> bool:
        """Whether there are coefficients."""
        return bool(self.coefficients)

    def parsed_terms(self) -> list[Term]:
        """Return the terms, taken apart."""
        return [parse_term(text) for text in self.terms]

    def defect(self) -> str | None:
        """Say what keeps a fit read from a file from being used, if anything does."""
        try:
            terms = self.parsed_terms()
        except ValueError as error:
            return str(error)
        expected = [INTERCEPT, *(name for term in terms for name, _ in expand(term, self.levels))]
        if set(expected) != set(self.coefficients):
            return f"its terms call for the coefficients {', '.join(expected)}"
        if not all(abs(value) < float("inf") for value in self.coefficients.values()):
            return "a coefficient is not a finite number"
        return None


def expand(term: Term, levels: dict[str, list[str]]) -> Iterator[tuple[str, tuple[str | None, ...]]]:
    """Yield each coefficient of a term: its name, and the level of each part (None for a number)."""
    choices = [levels[p.factor_name][1:] if p.factor_name in levels else [None] for p in term.parts]
    for chosen in product(*choices):
        if any(level is not None for level in chosen):
            pairs = zip(term.parts, chosen, strict=True)
            yield "*".join(p.text if level is None else f"{p.text}[{level}]" for p, level in pairs), chosen
        else:
            yield term.text, chosen
