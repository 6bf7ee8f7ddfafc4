"""Maximising a log-likelihood by damped Newton steps.

The optimisers of statsmodels stop early, or report success with NaN errors, on unscaled columns and as θ
nears 0. So its likelihoods are maximised here, on an orthonormal basis of the terms.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from graphops.core.arrays import Floats

_MOST_STEPS = 200


class Likelihood(Protocol):
    """A log-likelihood as a function of its parameters."""

    def value(self, at: Floats) -> float:
        """Return the log-likelihood at these parameters."""

    def derivatives(self, at: Floats) -> tuple[Floats, Floats]:
        """Return the score and the Hessian at these parameters."""


@dataclass(frozen=True)
class Maximum:
    """Where Newton's method stopped."""

    at: Floats
    value: float
    information: Floats
    converged: bool


def maximise(
    likelihood: Likelihood, at: Floats, give_up: Callable[[Floats], bool] = lambda _: False
) -> Maximum:
    """Climb from `at` by Newton steps, halved until they go uphill. Stops early where `give_up` holds."""
    # A trial step may overflow; it is then simply not taken.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return _newton(likelihood, at, give_up)


def _newton(likelihood: Likelihood, at: Floats, give_up: Callable[[Floats], bool]) -> Maximum:
    hessian: Floats = -np.eye(len(at))
    value, polished = likelihood.value(at), 0
    for _ in range(_MOST_STEPS):
        score, hessian = likelihood.derivatives(at)
        if not (np.isfinite(value) and np.isfinite(hessian).all()) or give_up(at):
            break
        # Where the surface is not concave, the size of the curvature still gives a step uphill.
        curvatures, axes = np.linalg.eigh(-hessian)
        step = axes @ (axes.T @ score / np.maximum(np.abs(curvatures), 1e-14 * np.abs(curvatures).max()))
        decrement = float(score @ step)
        if decrement < 1e-7 + 1e-13 * abs(value):
            # The gain is now below the rounding of the likelihood, so it cannot guide the step.
            at, polished = at + step, polished + 1
            if decrement < 1e-14 * abs(value) or polished == 8:
                return Maximum(at, float(likelihood.value(at)), -hessian, converged=True)
            continue
        step *= min(1.0, 5 * (1 + np.abs(at).max()) / np.abs(step).max())
        for _ in range(40):
            if (trial := likelihood.value(at + step)) > value:
                break
            step /= 2
        else:
            # Rounding hides the way up. So near the top, the estimate is within 0.01 standard errors.
            return Maximum(at, float(value), -hessian, converged=decrement < 1e-4)
        at, value = at + step, trial
    return Maximum(at, float(value), -hessian, converged=False)
