"""The tables of an instance as columns, with the checks that need a whole column."""

from collections.abc import Iterable, Sequence

import numpy as np

from graphops.core.arrays import Indices
from graphops.kinds.derailment.train import with_derived
from graphops.schema.derailment.instance import (
    CAUSES,
    DERIVED,
    POOLED,
    Accident,
    DerailFit,
    Formula,
    Scenario,
    columns_present,
)
from graphops.schema.terms import Term, columns_of, is_plain_column, parse_term
from graphops.stats.columns import Columns, check_factors, is_text, read_columns
from graphops.stats.selection import TermPool

FORMS = {
    "speed": ("speed", "log(speed)", "sqrt(speed)", "speed^2"),
    "residual_length": ("residual_length", "log(residual_length)", "sqrt(residual_length)"),
    "derailed": ("derailed", "log(derailed)"),
    "load": ("load", "load^2"),
    "weight": ("weight", "log(weight)"),
    "units": ("units", "log(units)"),
    "curvature": ("curvature", "sqrt(curvature)"),
    "gradient": ("gradient", "abs(gradient)"),
    "position": ("position", "log(position)"),
    "wagons": ("wagons", "log(wagons)"),
    "locomotives": ("locomotives",),
}
"""The forms in which each column is tried. A model takes one form of a column at most."""

_TEMPERATE_FORMS = {
    "speed": ("speed", "log(speed)", "sqrt(speed)"),
    "load": ("load", "log1p(load)"),
    "weight": ("log(weight)", "sqrt(weight)"),
    "units": ("log(units)",),
}
"""For the families that are judged on other rows, where a steeper form would blow one mistyped value up."""
MOST_CAUSES = 500
_SUMMED_UP_BY = {"position": "residual_length", "wagons": "units", "locomotives": "units"}
_TEXTS = ("cause", "id")
_NOT_PREDICTORS = {"id", *Accident.model_fields}


def given_terms(formula: Formula) -> list[Term] | None:
    """Parse the terms of a formula. Returns None if they are to be selected."""
    return None if formula.terms is None else [parse_term(text) for text in formula.terms]


def selectable_columns(instance: DerailFit) -> list[str]:
    """List the columns that selection may try: the railway's own, or others if there are none.

    An unknown column may be a consequence of the accident, such as its cost, or mean nothing, such as a
    report number; and `risk` could not supply it.
    """
    present = columns_present(instance.accidents)
    if present & set(FORMS) - {"derailed"}:
        return [name for name in FORMS if name in present]
    return [*filter(is_plain_column, sorted(present - _NOT_PREDICTORS)), "derailed"]


def term_pool(columns: Iterable[str], temperate: bool = False) -> TermPool:
    """Pair columns with the forms that selection may try; `temperate` leaves out the steep ones."""
    return TermPool(list(columns), FORMS | _TEMPERATE_FORMS if temperate else FORMS, _SUMMED_UP_BY)


def accident_columns(instance: DerailFit, selectable: Sequence[str], warnings: list[str]) -> Columns:
    """Read the accidents as columns: those that the terms use, the `selectable` and the derived."""
    terms = [*(given_terms(instance.severity) or ()), *(given_terms(instance.fouling) or ())]
    given = read_columns(instance.accidents, [*columns_of(terms), *selectable, *DERIVED], _TEXTS)
    radius = given["radius"]
    if np.isnan(given["curvature"]).all() and (radius > 0).any() and not (radius == 0).any():
        if empty := int(np.isnan(radius).sum()):
            warnings.append(f"{empty:,} accidents have no radius, and are taken to be on straight track")
        given["radius"] = np.nan_to_num(radius)
    columns = with_derived(given)
    for name in ("units", "residual_length", "load"):
        if is_text(given[name]) != is_text(columns[name]) or (
            not is_text(given[name]) and (np.abs(given[name] - columns[name]) > 0.01).any()
        ):
            warnings.append(f'the column "{name}" is not used where {name} can be worked out from the train')
    warnings += dict.fromkeys(check_factors(instance, "accidents", terms, columns))
    if not is_text(columns["residual_length"]):
        residual = columns["residual_length"]
        for row in np.flatnonzero((residual < 1) & (columns["position"] >= 1))[:1]:
            message = f"{columns['position'][row]:g} is beyond the train"
            raise instance.error(("accidents", int(row), "position"), message)
        if (beyond := np.flatnonzero(columns["derailed"] > residual)).size:
            fate = "fitted as given" if instance.severity.family == "negative-binomial" else "capped there"
            warnings.append(too_many_derailed(instance, "accidents", beyond, fate))
    return columns


def too_many_derailed(instance: DerailFit, table: str, rows: Indices, fate: str) -> str:
    """Word the warning for `rows` with more derailed than the residual length; `fate` ends it."""
    message = (
        "more units derailed than stood from the first derailed one to the tail, "
        f"as in {len(rows):,} accidents in all; they are {fate}"
    )
    return str(instance.source.locate((table, int(rows[0]), "derailed"), message))


def other_columns(rows: Sequence[Scenario | Accident], names: Iterable[str]) -> Columns:
    """Read the `predict` or `holdout` table, with the further columns in `names`."""
    return with_derived(read_columns(rows, names, _TEXTS))


def causes_of(instance: DerailFit, columns: Columns, warnings: list[str]) -> list[str]:
    """List the groups to fit beside `all`, starting with the three causes of the thesis."""
    labels = set(columns["cause"]) - {""}
    if len(labels) > MOST_CAUSES:
        message = f"cause has {len(labels):,} labels, and each is a group to fit; the limit is {MOST_CAUSES}"
        raise instance.error(("accidents",), message)
    if labels and (unlabelled := int((columns["cause"] == "").sum())):
        warnings.append(f'{unlabelled:,} accidents have no cause, and count only in "{POOLED}"')
    return [cause for cause in CAUSES if cause in labels] + sorted(labels - set(CAUSES))


def declines(instance: DerailFit) -> None:
    """Refuse the faults that show only in a whole column."""
    causes_of(instance, accident_columns(instance, selectable_columns(instance), []), [])
