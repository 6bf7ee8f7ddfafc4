"""`kind: derail-fit`: a table of derailments, and the terms to fit to it."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field

from graphops.errors import did_you_mean
from graphops.schema.instance import Instance, Options, Row, Section
from graphops.schema.source import Fault, Place
from graphops.schema.terms import GRAMMAR, column_name, columns_given, columns_of, parse_term, term_fault
from graphops.schema.values import Count, Flag, Id, NonNegative, Number, Table, Text

POOLED = "all"
CAUSES = ("rolling-stock", "track", "switch")
MAX_UNITS = 2000
"""About three times the longest train ever run. Sums over the units of a train stay quick below it."""
DERIVED = {
    "units": ("locomotives", "wagons"),
    "residual_length": ("units", "position"),
    "load": ("weight", "wagons"),
    "curvature": ("radius",),
    "radius": ("curvature",),
}
"""Columns that follow from others, in an order in which they can be worked out."""

_TOTALS = ("total", "totals", "grand total", "sum", "итого", "всего")
_CAUSE_NAMES = {column_name(name): name for name in CAUSES} | dict(zip("123", CAUSES, strict=True))

Cause = Annotated[Id, AfterValidator(lambda label: _CAUSE_NAMES.get(column_name(label), label))]
Units = Annotated[Count, Field(le=MAX_UNITS)]
Level = Annotated[Number, Field(gt=0, lt=1)]


class Site(Row):
    """The track at one place. Any further column may be used in a term."""

    model_config = ConfigDict(extra="allow")

    curvature: NonNegative | None = None
    """1 / radius, in 1/m; 0 on straight track."""
    radius: NonNegative | None = None
    """Curve radius in metres, in place of `curvature`; 0 on straight track."""
    gradient: Number | None = None
    """In ‰, negative downhill."""
    multi_track: Flag = True
    """Whether there is an adjacent track."""

    def curve_fault(self) -> str | None:
        """Say how the radius contradicts the curvature, if it does."""
        if self.curvature is None or self.radius is None:
            return None
        # Tables round curvature, so only a gross difference is a contradiction.
        if math.isclose(self.curvature, 1 / self.radius if self.radius else 0.0, rel_tol=0.1, abs_tol=1e-4):
            return None
        return f"a radius of {self.radius:g} m contradicts the curvature {self.curvature:g}; give one of them"

    def others(self) -> dict[str, Any]:
        """Return the further columns that hold a value, by `column_name`."""
        extra = self.model_extra or {}
        return {column_name(name): value for name, value in extra.items() if value not in (None, "")}


class Circumstances(Site):
    """A train at a place."""

    cause: Cause | None = None
    """`rolling-stock` (1), `track` (2), `switch` (3), or any other label, which forms a group of its own."""
    derailed: Annotated[Count, Field(ge=1, le=1_000_000)] | None = None
    """Units (wagons and locomotive sections) derailed."""
    position: Annotated[Units, Field(ge=1)] | None = None
    """The first derailed unit, counted from the head, from 1."""
    locomotives: Units | None = None
    """Locomotive sections in the train."""
    wagons: Units | None = None
    """Wagons in the train."""
    weight: NonNegative | None = None
    """Gross weight of the wagons, in tonnes."""
    speed: NonNegative | None = None
    """Speed in km/h."""


class Accident(Circumstances):
    """One derailment. Only the columns that a model uses are needed; any other may be used in a term."""

    fouled: Flag | None = None
    """Whether a derailed unit fouled the adjacent track."""


class Scenario(Circumstances):
    """A derailment to predict. It needs the columns that the terms use."""

    id: Id | None = None
    """A name for the row; its number if not given."""


class Formula(Section):
    """The terms of one model."""

    terms: tuple[Text, ...] | None = None
    """The terms of the linear predictor. `[]` fits a constant; if not given, they are chosen by AIC."""


class SeverityFormula(Formula):
    """The family and the terms of the model of `derailed`."""

    family: Literal["negative-binomial", "truncated", "hurdle", "auto"] = "negative-binomial"
    """`truncated` and `hurdle` know where the train ends; `auto` takes the best by cross-validation."""


class FitOptions(Options):
    """How to fit."""

    method: Literal["auto"] = "auto"
    """Maximum likelihood is the only method."""
    folds: Annotated[Count, Field(ge=2, le=100)] = 5
    """Folds of the cross-validation."""


_PREDICTORS = {"speed", "weight", "gradient", "position", "wagons", "locomotives", *DERIVED}


class DerailFit(Instance):
    """How many units derail, and whether they foul the next track."""

    kind: Literal["derail-fit"]
    """What is asked."""
    accidents: Table[Accident]
    """The derailments to fit."""
    severity: SeverityFormula = SeverityFormula()
    """The model of `derailed`."""
    fouling: Formula = Formula()
    """The model of `fouled`."""
    predict: Table[Scenario] = ()
    """Derailments to predict with the fitted models."""
    holdout: Table[Accident] = ()
    """Other derailments, such as a later year's, on which the severity model is scored and not fitted."""
    quantiles: tuple[Level, ...] = (0.5, 0.9, 0.95, 0.99)
    """Levels of the predicted quantiles."""
    solve: FitOptions = FitOptions()
    """How to solve."""

    def term_columns(self) -> set[str] | None:
        given = self.severity.terms, self.fouling.terms
        # Selection tries further columns only where there are none of the railway's own.
        if None in given and _PREDICTORS.isdisjoint(columns_present(self.accidents)):
            return None
        return {*DERIVED, *columns_of(parse_term(text) for terms in given for text in terms or ())}

    def faults(self) -> Iterator[Fault]:
        yield from _row_faults("accidents", self.accidents)
        yield from _row_faults("predict", self.predict)
        yield from _row_faults("holdout", self.holdout)
        present = columns_present(self.accidents)
        if not self.accidents:
            yield Fault(("accidents",), "the table has no rows")
            return
        if (label := self.accidents[-1].cause) and label.casefold().rstrip(":") in _TOTALS:
            message = f'"{label}" marks a row of totals, which would be fitted as an accident; remove it'
            yield Fault(("accidents", len(self.accidents) - 1, "cause"), message)
        if not {"derailed", "fouled"} & present:
            yield Fault(("accidents",), 'nothing to fit: no row gives "derailed" or "fouled"')
        if self.severity.family in ("truncated", "hurdle") and "residual_length" not in present:
            message = f"{self.severity.family} needs residual_length, or locomotives, wagons and position"
            yield Fault(("severity", "family"), f"{message}, in the accidents table")
        if self.holdout and not ("derailed" in present and any(row.derailed for row in self.holdout)):
            yield Fault(("holdout",), 'cannot be scored unless both it and the accidents give "derailed"')
        for model, response in (("severity", "derailed"), ("fouling", "fouled")):
            terms = getattr(self, model).terms
            if terms is not None and response not in present:
                yield Fault((model,), f'not fitted: no accident gives "{response}"', warning=True)
            for index, text in enumerate(terms or ()):
                yield from _term_faults((model, "terms", index), text, response, present)


def columns_present(rows: Sequence[Circumstances]) -> set[str]:
    """Name the columns in which some row has a value, and those that follow from them."""
    present = columns_given(rows)
    for name, sources in DERIVED.items():
        if present.issuperset(sources):
            present.add(name)
    return present


def _row_faults(table: str, rows: Sequence[Circumstances]) -> Iterator[Fault]:
    for index, row in enumerate(rows):
        if row.cause == POOLED and table == "accidents":
            yield Fault((table, index, "cause"), f'"{POOLED}" names the fit to all causes; use another label')
        if message := row.curve_fault():
            yield Fault((table, index, "radius"), message)
        if row.position is not None and row.locomotives is not None and row.wagons is not None:
            units = row.locomotives + row.wagons
            if row.position > units:
                train = f"the train, which has {units} units (locomotives + wagons)"
                yield Fault((table, index, "position"), f"{row.position} is beyond {train}")


def _term_faults(place: Place, text: str, response: str, present: set[str]) -> Iterator[Fault]:
    if message := term_fault(text, response):
        yield Fault(place, message)
        return
    for column in columns_of([parse_term(text)]):
        if column in present:
            continue
        if column in DERIVED:
            needs = " and ".join(DERIVED[column]).replace("units", "locomotives, wagons")
            yield Fault(place, f'"{text}": "{column}" needs {needs} in the accidents table')
        else:
            hint = did_you_mean(column, sorted(present)) or f"; a term is {GRAMMAR}"
            yield Fault(place, f'"{text}": no accident has a value in a column "{column}"{hint}')
