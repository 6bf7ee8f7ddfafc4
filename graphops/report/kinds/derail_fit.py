"""The summary and the tables of `derail-fit`."""

from collections.abc import Iterator

from graphops.report.content import Cell, Sheet, Summary
from graphops.report.plain import counted
from graphops.schema.derail_fit import DerailFit
from graphops.schema.derail_fit_result import LINKS, DerailFitResult, Fouling, Severity
from graphops.schema.regression import Fit


def summary(instance: DerailFit, result: DerailFitResult) -> Summary:
    """What the terminal shows."""
    if result.status != "ok":
        return Summary("No model was fitted.")
    groups = list(_groups(result))
    facts: list[tuple[str, Cell]] = []
    for model, test in result.cause_tests.items():
        if test.p_value is None:
            answer = f"not tested: {test.message}"
        else:
            p_value = f"p = {test.p_value:.2g}" if test.p_value else "p < 1e-300"
            answer = f"{'yes' if test.p_value < 0.05 else 'not shown'} ({p_value})"
        facts.append((f"Causes differ in {model}", answer))
    sheets = [
        Sheet(
            "Severity: units derailed",
            ("cause", "rows", "left out", "θ", "CV error", "of a constant"),
            [_severity_row(name, fit) for name, fit in result.severity.items()],
        ),
        Sheet(
            "Fouling: AIC by link",
            ("cause", "rows", "best", *LINKS),
            [_fouling_row(name, fouling) for name, fouling in result.fouling.items()],
        ),
    ]
    for model, name, group in groups:
        fit, link = (group, "") if isinstance(group, Severity) else (group.best_fit, f" ({group.best})")
        if fit and fit.fitted:
            title = f"{model.capitalize()}, {name}{link}"
            sheets.append(Sheet(title, ("term", "coefficient", "95% from", "to"), list(_effects(fit))))
    for model, name, group in groups:
        best: list[list[Cell]] = [[_formula(c.terms), f"{c.aic:.2f}"] for c in group.candidates[:3]]
        title = f"Best of {counted(len(group.candidates), 'candidate')} for {model}, {name}"
        sheets.append(Sheet(title, ("terms", "AIC"), best))
    predictions = [(p.id, p.mean, p.capped_mean, p.fouling_probability) for p in result.predictions]
    sheets.append(Sheet("Predictions", ("id", "mean derailed", "capped", "fouling"), predictions))
    fitted = sum(group.fitted for _, _, group in groups)
    headline = f"Fitted {fitted} of {counted(len(groups), 'model')} to {counted(result.rows, 'accident')}."
    return Summary(headline, facts, [sheet for sheet in sheets if sheet.rows])


def _groups(result: DerailFitResult) -> Iterator[tuple[str, str, Severity | Fouling]]:
    yield from (("severity", name, group) for name, group in result.severity.items())
    yield from (("fouling", name, group) for name, group in result.fouling.items())


def _formula(terms: list[str]) -> str:
    return ", ".join(terms) or "(constant)"


def _short(figure: float | None) -> str | None:
    """As text: in a column of numbers, the smallest would set the digits of all."""
    return None if figure is None else f"{figure:.4g}"


def _severity_row(name: str, fit: Severity) -> list[Cell]:
    held_out = fit.cross_validation
    errors = [_short(held_out.rmse), _short(held_out.constant_rmse)] if held_out else [None, None]
    theta = _short(fit.dispersion) if fit.fitted else "not fitted"
    return [name, fit.n, sum(fit.left_out.values()), theta, *errors]


def _fouling_row(name: str, fouling: Fouling) -> list[Cell]:
    fits = [getattr(fouling, link) for link in LINKS]
    aics = [f"{fit.aic:.1f}" if fit and fit.fitted else None for fit in fits]
    return [name, fouling.n, fouling.best or "not fitted", *aics]


def _effects(fit: Fit) -> Iterator[list[Cell]]:
    for term, value in fit.coefficients.items():
        yield [term, _short(value), *map(_short, fit.intervals[term])]


def _fits(result: DerailFitResult) -> Iterator[tuple[tuple[str, str, str], Fit]]:
    for name, severity in result.severity.items():
        yield ("severity", name, "log"), severity
    for name, fouling in result.fouling.items():
        for link in LINKS:
            yield ("fouling", name, link), getattr(fouling, link) or Fit(n=fouling.n, message=fouling.message)


def tables(instance: DerailFit, result: DerailFitResult) -> list[Sheet]:
    """What `--csv` writes."""
    which = ("model", "cause", "link")
    fits = [
        (
            *key,
            fit.n,
            _formula(fit.terms),
            fit.log_likelihood,
            fit.aic,
            getattr(fit, "dispersion", None),
            fit.message,
        )
        for key, fit in _fits(result)
    ]
    coefficients = [
        (*key, term, value, fit.standard_errors[term], *fit.intervals[term], fit.p_values[term])
        for key, fit in _fits(result)
        for term, value in fit.coefficients.items()
    ]
    counts = [
        (name, cell.derailed, cell.or_more, cell.observed, cell.expected)
        for name, fit in result.severity.items()
        for cell in fit.counts
    ]
    groups = list(_groups(result))
    candidates = [(m, name, _formula(c.terms), c.aic) for m, name, group in groups for c in group.candidates]
    left_out = [(m, name, *reason) for m, name, group in groups for reason in group.left_out.items()]
    levels = [repr(level) for level in sorted(set(instance.quantiles))]
    predictions = [
        (p.id, p.mean, p.capped_mean, *map(p.quantiles.get, levels), p.fouling_probability, p.message)
        for p in result.predictions
    ]
    quantiles = [f"quantile_{level}" for level in levels]
    return [
        Sheet("fits", (*which, "n", "terms", "log_likelihood", "aic", "dispersion", "message"), fits),
        Sheet(
            "coefficients",
            (*which, "term", "coefficient", "standard_error", "lower_95", "upper_95", "p_value"),
            coefficients,
        ),
        Sheet("counts", ("cause", "derailed", "or_more", "observed", "expected"), counts),
        Sheet("candidates", ("model", "cause", "terms", "aic"), candidates),
        Sheet("rows_left_out", ("model", "cause", "reason", "rows"), left_out),
        Sheet(
            "predictions",
            ("id", "mean", "capped_mean", *quantiles, "fouling_probability", "message"),
            predictions,
        ),
    ]
