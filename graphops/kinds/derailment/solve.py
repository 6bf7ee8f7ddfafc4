"""Solving `derail-fit`: each model whose response is present is fitted to all accidents, and by cause."""

from collections.abc import Iterator, Sequence

import numpy as np

from graphops.core.control import MORE_TIME, Control, Progress
from graphops.core.wording import some_of
from graphops.kinds.derailment import fouling, severity
from graphops.kinds.derailment.accidents import (
    accident_columns,
    causes_of,
    given_terms,
    other_columns,
    selectable_columns,
    term_pool,
    too_many_derailed,
)
from graphops.kinds.derailment.auto_family import fit_auto
from graphops.kinds.derailment.cause_test import compare_causes
from graphops.kinds.derailment.families import SeverityEstimate
from graphops.kinds.derailment.holdout import score_holdout
from graphops.kinds.derailment.outcomes import residual_lengths
from graphops.kinds.derailment.predict import NO_TIME, ROWS_AT_ONCE, predict
from graphops.kinds.derailment.severity import SeverityTerms
from graphops.kinds.derailment.train import fit_positions
from graphops.schema.derailment.instance import POOLED, DerailFit
from graphops.schema.derailment.result import (
    CauseTest,
    DerailFitResult,
    FamilyScore,
    Fouling,
    Holdout,
    Prediction,
    Severity,
)
from graphops.schema.terms import Term
from graphops.stats.basis import MaximumLikelihood
from graphops.stats.sample import Design, Sample
from graphops.stats.selection import ChosenTerms, TermPool, select_terms

_NO_TIME = "time ran out before this fit"


def solve(instance: DerailFit, control: Control) -> DerailFitResult:
    """Fit the models, test whether the causes differ, and apply the models to the other tables."""
    warnings: list[str] = []
    applied_to = len(instance.predict or ()) + len(instance.holdout or ())
    share = 0.9 if applied_to <= ROWS_AT_ONCE else 0.6
    fitting = _Fitting(instance, control.within(share * control.remaining()), warnings)
    fitting.fit_all()
    groups: dict[str, Severity | Fouling] = {f"severity, {name}": g for name, g in fitting.severity.items()}
    groups |= {f"fouling, {name}": group for name, group in fitting.fouling.items()}
    if all(group.message == _NO_TIME for group in groups.values()):
        return DerailFitResult(status="timeout", reason="no model was fitted in time", warnings=warnings)
    for name, group in groups.items():
        if group.message:
            warnings.append(f"{name}: {'' if group.fitted else 'not fitted: '}{group.message}")
    warnings += [f"the family {score.family}: {score.message}" for score in fitting.families if score.message]
    model = DerailFitResult(
        status="ok",
        rows=len(instance.accidents),
        severity=fitting.with_positions(),
        fouling=fitting.fouling,
        cause_tests=dict(fitting.cause_tests()),
        families=fitting.families,
    )
    names = list(fitting.accidents.columns)
    # Writing a prediction takes about as long as making it.
    predicting = control.within(0.45 * control.remaining())
    predictions = _predictions(instance, model, names, warnings, predicting) if instance.predict else []
    holdout = None
    if instance.holdout and fitting.pooled_severity:
        scoring = control.within(0.9 * control.remaining() - predicting.elapsed())
        holdout = _holdout(instance, model, fitting.pooled_severity, names, warnings, scoring)
    return model.model_copy(update={"predictions": predictions, "holdout": holdout, "warnings": warnings})


class _Fitting:
    """The fits so far, by group."""

    def __init__(self, instance: DerailFit, control: Control, warnings: list[str]) -> None:
        self._instance, self._control = instance, control
        self._selectable = selectable_columns(instance)
        self.accidents = Sample(accident_columns(instance, self._selectable, warnings))
        self._causes = causes_of(instance, self.accidents.columns, warnings)
        self.severity: dict[str, Severity] = {}
        self.fouling: dict[str, Fouling] = {}
        self.families: list[FamilyScore] = []
        self.pooled_severity: SeverityTerms | None = None
        self._pooled_fouling: ChosenTerms | None = None

    def fit_all(self) -> None:
        """Fit each model to each group, sharing out the time."""
        control, columns = self._control, self.accidents.columns
        models = {"severity": ("derailed", self._fit_severity), "fouling": ("fouled", self._fit_fouling)}
        fits = {name: fit for name, (response, fit) in models.items() if np.isfinite(columns[response]).any()}
        # The pooled fits come first: they can stand in for any cause that time does not reach.
        tasks = [(group, model) for group in (POOLED, *self._causes) for model in fits]
        rows_left = 2 * len(fits) * len(self.accidents)
        for done, (group, model) in enumerate(tasks):
            control.on_progress(Progress(f"fitting {model}, {group}", done=done, total=len(tasks)))
            sample = self._rows_of(group)
            # Selection is the slow part, so each group gets a share of the time by its size.
            share = control.within(control.remaining() * min(0.7, max(1.4 * len(sample) / rows_left, 0.1)))
            rows_left = max(1, rows_left - len(sample))
            fits[model](group, sample, share)

    def _rows_of(self, group: str) -> Sample:
        accidents = self.accidents
        return accidents if group == POOLED else accidents.part(accidents.columns["cause"] == group)

    def _severity_terms(self) -> list[Term] | TermPool:
        formula, columns = self._instance.severity, [name for name in self._selectable if name != "derailed"]
        terms = given_terms(formula)
        return term_pool(columns, formula.family != "negative-binomial") if terms is None else terms

    def _fit_severity(self, group: str, sample: Sample, share: Control) -> None:
        family, options, control = self._instance.severity.family, self._instance.solve, self._control
        if group in self.severity:
            return
        if control.expired():
            self.severity[group] = Severity(message=_NO_TIME)
        elif family == "auto":
            share = control.within(0.8 * control.remaining())
            found = fit_auto(sample, self._severity_terms(), self._causes, options, share)
            self.pooled_severity, self.severity, self.families = found
        else:
            sample = severity.eligible(sample, truncated=family != "negative-binomial")
            chosen = severity.choose_terms(family, sample, self._severity_terms(), share)
            self.pooled_severity = self.pooled_severity or chosen
            (self.severity[group],) = severity.fit_severity(chosen, options, control)

    def _fit_fouling(self, group: str, sample: Sample, share: Control) -> None:
        if self._control.expired():
            self.fouling[group] = Fouling(message=_NO_TIME)
            return
        sample, terms = fouling.eligible(sample), given_terms(self._instance.fouling)
        if terms is None:
            pool = term_pool(self._selectable)
            chosen = select_terms(sample, pool, fouling.estimate, fouling.evidence, share)
        else:
            chosen = ChosenTerms(terms, sample.usable_by(terms))
        self._pooled_fouling = self._pooled_fouling or chosen
        self.fouling[group] = fouling.fit_fouling(chosen, self._control)

    def with_positions(self) -> dict[str, Severity]:
        """Return the severity fits, each with where in the train its derailments start."""
        overall, fits = fit_positions(self.accidents.columns), dict(self.severity)
        for group, fit in fits.items():
            shares = overall if group == POOLED else fit_positions(self._rows_of(group).columns, overall)
            if fit.fitted and shares is not None:
                fits[group] = fit.model_copy(update={"first_derailed": shares.tolist()})
        return fits

    def cause_tests(self) -> Iterator[tuple[str, CauseTest]]:
        """Test for each model whether the causes differ."""
        causes, control = self._causes, self._control
        if len(causes) < 2:
            return
        control.on_progress(Progress("testing whether the causes differ"))
        if counts := self.pooled_severity:

            def refit_severity(rows: Sample) -> SeverityEstimate:
                return counts.model(rows).estimate()[0]

            yield "severity", compare_causes(counts.sample, causes, refit_severity, control)
        if fouls := self._pooled_fouling:
            link = self.fouling[POOLED].best or "logit"

            def refit_fouling(rows: Sample) -> list[MaximumLikelihood]:
                return [fouling.estimate(Design(fouls.terms, rows), link)]

            yield "fouling", compare_causes(fouls.sample, causes, refit_fouling, control, link)


def _predictions(
    instance: DerailFit, model: DerailFitResult, names: Sequence[str], warnings: list[str], control: Control
) -> list[Prediction]:
    predictions = predict(model, other_columns(instance.predict, names), instance.quantiles, control)
    if late := sum(prediction.message == NO_TIME for prediction in predictions):
        warnings.append(f"time ran out before the last {late:,} predictions; {MORE_TIME}")
    noted = [(row, p.message) for row, p in enumerate(predictions) if p.message and p.message != NO_TIME]
    warnings += [str(instance.source.locate(("predict", row), message)) for row, message in noted[:5]]
    if len(noted) > 5:
        warnings.append(f"{len(noted) - 5:,} more predictions have a message")
    return predictions


def _holdout(
    instance: DerailFit,
    model: DerailFitResult,
    pooled: SeverityTerms,
    names: list[str],
    warnings: list[str],
    control: Control,
) -> Holdout | None:
    columns = other_columns(instance.holdout, names)
    if (beyond := np.flatnonzero(columns["derailed"] > residual_lengths(columns))).size:
        warnings.append(too_many_derailed(instance, "holdout", beyond, "capped there"))
    holdout = score_holdout(model, pooled, columns, instance.quantiles, control)
    if holdout is None:
        warnings.append(f"time ran out before holdout was scored; {MORE_TIME}")
    elif reasons := some_of(f"{reason} ({rows:,})" for reason, rows in holdout.left_out.items()):
        warnings.append(f"{sum(holdout.left_out.values()):,} rows of holdout are not scored: {reasons}")
    return holdout
