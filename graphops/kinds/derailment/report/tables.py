"""The summary and the tables of `derail-fit`."""

from collections.abc import Iterator

from graphops.report.content import Cell, Sheet, Summary
from graphops.report.plain import counted
from graphops.report.regression import (
    COEFFICIENT_COLUMNS,
    coefficient_rows,
    coefficient_sheet,
    formula_text,
    four_digits,
)
from graphops.schema.derailment.instance import DerailFit
from graphops.schema.derailment.result import (
    LINKS,
    Coverage,
    DerailFitResult,
    Fouling,
    Holdout,
    Prediction,
    Severity,
    SpeedBand,
)
from graphops.schema.regression import Fit


def summary(instance: DerailFit, result: DerailFitResult) -> Summary:
    """Sum up the fits for the terminal."""
    if result.status != "ok":
        return Summary("No model was fitted.")
    groups = list(_groups(result))
    facts: list[tuple[str, Cell]] = []
    if pooled := result.severity_group(None):
        chosen = ", chosen by cross-validation" if result.families else ""
        facts.append(("Family", f"{result.severity[pooled].family}{chosen}"))
    if (holdout := result.holdout) and holdout.log_score is not None:
        constant = four_digits(holdout.constant_log_score) or "unknown"
        score = f"{holdout.log_score:.4g} on {counted(holdout.n, 'accident')}; a constant's is {constant}"
        facts.append(("Holdout log score", score))
    for model, test in result.cause_tests.items():
        if test.p_value is None:
            answer = f"not tested: {test.message}"
        else:
            p_value = f"p = {test.p_value:.2g}" if test.p_value else "p < 1e-300"
            answer = f"{'yes' if test.p_value < 0.05 else 'not shown'} ({p_value})"
        facts.append((f"Causes differ in {model}", answer))
    severity = [_severity_row(name, fit) for name, fit in result.severity.items()]
    fouling = [_fouling_row(name, fit) for name, fit in result.fouling.items()]
    severity_columns = ("cause", "rows", "left out", "θ", "CV error", "of a constant")
    sheets = [
        Sheet("Severity: units derailed", severity_columns, severity),
        Sheet("Fouling: AIC by link", ("cause", "rows", "best", *LINKS), fouling),
    ]
    if holdout:
        sheets += _holdout_sheets(holdout)
    scores = [(score.family, four_digits(score.log_score) or score.message) for score in result.families]
    sheets.append(Sheet("Families, by cross-validation", ("family", "log score"), scores))
    for model, name, group in groups:
        fit, link = (group, "") if isinstance(group, Severity) else (group.best_fit, f" ({group.best})")
        if fit and fit.fitted:
            sheets.append(coefficient_sheet(f"{model.capitalize()}, {name}{link}", fit))
        if isinstance(group, Severity) and group.hurdle:
            sheets.append(coefficient_sheet(f"Logit of exactly one unit, {name}", group.hurdle))
    for model, name, group in groups:
        best: list[list[Cell]] = [[formula_text(c.terms), f"{c.aic:.2f}"] for c in group.candidates[:3]]
        title = f"Best of {counted(len(group.candidates), 'candidate')} for {model}, {name}"
        # Causes that borrow from each other share one choice of terms.
        if best != sheets[-1].rows:
            sheets.append(Sheet(title, ("terms", "AIC"), best))
    level = repr(max(instance.quantiles, default=0.99))
    predictions = [_prediction_row(prediction, level) for prediction in result.predictions]
    sheets.append(Sheet("Predictions", ("id", "mean derailed", f"quantile {level}", "fouling"), predictions))
    fitted = sum(group.fitted for _, _, group in groups)
    headline = f"Fitted {fitted} of {counted(len(groups), 'model')} to {counted(result.rows, 'accident')}."
    return Summary(headline, facts, [sheet for sheet in sheets if sheet.rows])


def _groups(result: DerailFitResult) -> Iterator[tuple[str, str, Severity | Fouling]]:
    yield from (("severity", name, group) for name, group in result.severity.items())
    yield from (("fouling", name, group) for name, group in result.fouling.items())


def _severity_row(name: str, fit: Severity) -> list[Cell]:
    held_out = fit.cross_validation
    errors = [four_digits(held_out.rmse), four_digits(held_out.constant_rmse)] if held_out else [None, None]
    theta = four_digits(fit.dispersion) if fit.fitted else "not fitted"
    return [name, fit.n, sum(fit.left_out.values()), theta, *errors]


def _fouling_row(name: str, fouling: Fouling) -> list[Cell]:
    fits = [getattr(fouling, link) for link in LINKS]
    aics = [f"{fit.aic:.1f}" if fit and fit.fitted else None for fit in fits]
    return [name, fouling.n, fouling.best or "not fitted", *aics]


def _prediction_row(prediction: Prediction, level: str) -> list[Cell]:
    """Show a prediction, cut at the end of the train wherever that is known."""
    quantile = (prediction.capped_quantiles or prediction.quantiles).get(level)
    mean = prediction.capped_mean or prediction.mean
    return [prediction.id, mean, quantile, prediction.fouling_probability]


def _holdout_sheets(holdout: Holdout) -> list[Sheet]:
    columns = ("km/h", "rows", "mean seen", "predicted", f"{holdout.large}+ seen", "predicted")
    bands = []
    for band in holdout.by_speed:
        means = f"{band.observed_mean:.1f}", f"{band.predicted_mean:.1f}"
        bands.append((band_text(band), band.n, *means, band.observed_large, f"{band.predicted_large:.1f}"))
    coverage = [(repr(c.level), f"{c.observed:.1%}", f"{c.expected:.1%}") for c in holdout.coverage]
    return [
        Sheet("Holdout, by speed", columns, bands),
        Sheet("Holdout: how often a quantile held", ("level", "seen", "expected"), coverage),
    ]


def band_text(band: SpeedBand) -> str:
    """Name a band of speed, in km/h."""
    return f"over {band.above:g}" if band.up_to is None else f"{band.above:g} to {band.up_to:g}"


def _fits(result: DerailFitResult) -> Iterator[tuple[tuple[str, str, str], Fit]]:
    for name, severity in result.severity.items():
        yield ("severity", name, "log"), severity
        if severity.hurdle:
            yield ("hurdle", name, "logit"), severity.hurdle
    for name, fouling in result.fouling.items():
        for link in LINKS:
            yield ("fouling", name, link), getattr(fouling, link) or Fit(n=fouling.n, message=fouling.message)


def tables(instance: DerailFit, result: DerailFitResult) -> list[Sheet]:
    """Make the tables that `--csv` writes."""
    which = ("model", "cause", "link")
    fits = []
    for key, fit in _fits(result):
        theta = fit.dispersion if isinstance(fit, Severity) else None
        fits.append((*key, fit.n, formula_text(fit.terms), fit.log_likelihood, fit.aic, theta, fit.message))
    coefficients = [(*key, *row) for key, fit in _fits(result) for row in coefficient_rows(fit)]
    counts = [
        (name, cell.derailed, cell.or_more, cell.observed, cell.expected)
        for name, fit in result.severity.items()
        for cell in fit.counts
    ]
    groups = list(_groups(result))
    candidates = [
        (m, name, formula_text(c.terms), c.aic) for m, name, group in groups for c in group.candidates
    ]
    left_out = [(m, name, *reason) for m, name, group in groups for reason in group.left_out.items()]
    levels = [repr(level) for level in sorted(set(instance.quantiles))]
    predictions = [
        (p.id, p.mean, p.capped_mean, *map(p.quantiles.get, levels), p.fouling_probability, p.message)
        for p in result.predictions
    ]
    predicted = ("mean", "capped_mean", *(f"quantile_{level}" for level in levels), "fouling_probability")
    masses = [(p.id, k, chance) for p in result.predictions for k, chance in enumerate(p.probabilities, 1)]
    bands, coverage = (result.holdout.by_speed, result.holdout.coverage) if result.holdout else ([], [])
    optional = [
        Sheet("probabilities", ("id", "derailed", "probability"), masses),
        Sheet("holdout_by_speed", list(SpeedBand.model_fields), [list(dict(b).values()) for b in bands]),
        Sheet("holdout_coverage", list(Coverage.model_fields), [list(dict(c).values()) for c in coverage]),
    ]
    return [
        Sheet("fits", (*which, "n", "terms", "log_likelihood", "aic", "dispersion", "message"), fits),
        Sheet("coefficients", (*which, *COEFFICIENT_COLUMNS), coefficients),
        Sheet("counts", ("cause", "derailed", "or_more", "observed", "expected"), counts),
        Sheet("candidates", ("model", "cause", "terms", "aic"), candidates),
        Sheet("rows_left_out", ("model", "cause", "reason", "rows"), left_out),
        Sheet("predictions", ("id", *predicted, "message"), predictions),
        *(sheet for sheet in optional if sheet.rows),
    ]
