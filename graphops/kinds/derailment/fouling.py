"""The model of whether a derailment fouls the adjacent track, for one group of accidents."""

import numpy as np

from graphops.core.arrays import Floats
from graphops.core.control import Control
from graphops.kinds.derailment.outcomes import link_probability
from graphops.schema.derailment.result import LINKS, CalibrationCell, Curve, Fouling, Link
from graphops.schema.regression import Fit
from graphops.stats.basis import MaximumLikelihood, Unfittable
from graphops.stats.columns import Columns
from graphops.stats.design import linear_predictor
from graphops.stats.estimators import fit_binary
from graphops.stats.sample import Design, Sample
from graphops.stats.selection import ChosenTerms

_CURVE_POINTS = 25
_BANDS = 10


def eligible(sample: Sample) -> Sample:
    """Keep the rows that have an adjacent track, and say whether it was fouled."""
    sample = sample.without(sample.columns["multi_track"] == 0, "single track")
    return sample.without(np.isnan(sample.columns["fouled"]), "no fouled")


def evidence(sample: Sample) -> int:
    """Count the rows of the rarer outcome, which limit how many terms the model can bear."""
    fouled = int(sample.columns["fouled"].sum())
    return min(fouled, len(sample) - fouled)


def estimate(design: Design, link: Link = "logit") -> MaximumLikelihood:
    """Fit the model under one link, by maximum likelihood."""
    return fit_binary(design.basis(), design.sample.columns["fouled"], link, "the adjacent track was fouled")


def fit_fouling(choice: ChosenTerms, control: Control) -> Fouling:
    """Fit the chosen terms under every link, and add the diagnostics of the best."""
    sample, notes = choice.sample, list(choice.notes)
    terms = [term.text for term in choice.terms]
    try:
        design = Design(choice.terms, sample)
        estimates: dict[Link, MaximumLikelihood] = {"logit": estimate(design)}
    except Unfittable as reason:
        return Fouling(n=len(sample), left_out=sample.left_out, message=str(reason))
    fits: dict[str, Fit] = {}
    for link in LINKS[1:]:
        try:
            if control.expired():
                raise Unfittable("time ran out before this fit")
            estimates[link] = estimate(design, link)
        except Unfittable as reason:
            fits[link] = Fit(n=len(sample), terms=terms, message=str(reason))
            notes.append(f"{link}: {reason}")
    fits |= {link: design.record(found) for link, found in estimates.items()}
    # The links tie where the terms are saturated; rounding must not pick among them.
    least = min(found.aic for found in estimates.values())
    best = next(link for link, found in estimates.items() if found.aic <= least + 1e-6)
    return Fouling(
        n=len(sample),
        message="; ".join(notes) or None,
        best=best,
        logit=fits["logit"],
        probit=fits["probit"],
        cauchit=fits["cauchit"],
        left_out=sample.left_out,
        candidates=choice.candidates,
        curves=_curves({link: fits[link] for link in estimates}, design),
        calibration=_calibration(sample.columns["fouled"], link_probability(best, estimates[best].predictor)),
    )


def _curves(fits: dict[Link, Fit], design: Design) -> list[Curve]:
    ranges, columns = fits["logit"].ranges, design.sample.columns
    # A median that is one of the values keeps every term defined.
    typical: Columns = {name: np.array(np.quantile(columns[name], 0.5, method="lower")) for name in ranges}
    for part in (part for term in design.terms for part in term.parts if part.column not in ranges):
        typical[part.column] = np.array(design.levels[part.factor_name][0], dtype=object)
    curves = []
    for name, (low, high) in ranges.items():
        values = np.linspace(low, high, _CURVE_POINTS)
        at = typical | {name: values}
        predictors = {link: linear_predictor(fit, at) + np.zeros_like(values) for link, fit in fits.items()}
        defined = np.isfinite(predictors["logit"])
        probabilities: dict[str, list[float]] = {
            link: link_probability(link, eta[defined]).tolist() for link, eta in predictors.items()
        }
        curves.append(Curve(column=name, values=values[defined].tolist(), probabilities=probabilities))
    return curves


def _calibration(fouled: Floats, predicted: Floats) -> list[CalibrationCell]:
    """Compare predicted with observed in bands. Ties share a band, so the rows' order has no say."""
    rounded = predicted.round(9)
    bands = min(_BANDS, max(1, len(fouled) // 10))
    band_of = np.searchsorted(np.quantile(rounded, np.arange(1, bands) / bands), rounded)
    return [
        CalibrationCell(n=rows.sum(), predicted=predicted[rows].mean(), observed=fouled[rows].mean())
        for rows in (band_of == band for band in np.unique(band_of))
    ]
