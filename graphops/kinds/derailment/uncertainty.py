"""The delta method: how the errors of a stored model's estimates carry over to a figure made from it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from graphops.core.arrays import Floats
from graphops.kinds.derailment.outcomes import DerailedCounts
from graphops.schema.derailment.result import Severity
from graphops.schema.regression import Fit
from graphops.stats.columns import Columns
from graphops.stats.design import regressors

STEP = 1e-5
"""Of a finite difference in a linear predictor, or in ln θ."""


def parameter_covariance(fit: Fit) -> Floats | None:
    """Of the coefficients and then, where it was estimated, ln θ. None if the model does not hold it."""
    size = len(fit.coefficients)
    if [len(row) for row in fit.covariance] != [size] * size:
        return None
    if not (isinstance(fit, Severity) and fit.dispersion and fit.dispersion_standard_error):
        return np.array(fit.covariance)
    # Older models lack this, and are untruncated: then θ is asymptotically independent of the rest.
    across = np.array(fit.dispersion_covariance if len(fit.dispersion_covariance) == size else [0.0] * size)
    variance = (fit.dispersion_standard_error / fit.dispersion) ** 2
    return np.block([[np.array(fit.covariance), across[:, None]], [across, variance]])


def severity_gradients(
    fit: Severity, columns: Columns, figure: Callable[[DerailedCounts], Floats]
) -> list[Floats]:
    """For each of the fit's `parts`: how each row's figure changes with each of its parameters."""
    counts = DerailedCounts.of(fit, columns)
    base = figure(counts)

    def slope(moved: DerailedCounts) -> Floats:
        return (figure(moved) - base) / STEP

    slopes = [slope(replace(counts, predictor=counts.predictor + STEP))]
    if counts.hurdle is not None:
        slopes.append(slope(replace(counts, hurdle=counts.hurdle + STEP)))
    gradients: list[list[Floats]] = [
        [by * x for x in regressors(part, columns)] for part, by in zip(fit.parts, slopes, strict=True)
    ]
    if fit.dispersion and fit.dispersion_standard_error:
        gradients[0].append(slope(replace(counts, dispersion=counts.dispersion * np.exp(STEP))))
    return [np.column_stack(gradient) for gradient in gradients]
