"""Maximum likelihood. statsmodels gives each likelihood and its derivatives; the steps are taken here.

Its own optimisers stop early, or report success with NaN errors, on unscaled columns and as θ nears 0.
So each model is fitted on an orthonormal basis of its terms, by Newton steps that never go downhill.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from statsmodels.discrete.discrete_model import Logit, NegativeBinomialP, Poisson, Probit
from statsmodels.genmod.families import Binomial, links
from statsmodels.genmod.generalized_linear_model import GLM

from graphops.arrays import Floats, Mask
from graphops.schema.derail_fit_result import Link

_COLLINEAR = 1e-7
_NEGLIGIBLE_DISPERSION = 1e-4
"""Below this θ × mean g, the variance is the Poisson's to 0.01%, and rounding swamps the derivatives in θ."""
_CERTAIN = 13.0
"""A linear predictor beyond this stands for an outcome that is all but certain."""
_SMALL_SAMPLE = 2000
_MOST_STEPS = 200
_CHECKED: dict[str, Any] = {"check_rank": False, "hasconst": True}
"""A Basis has full rank and a constant, so statsmodels need not look."""
_NO_CONVERGENCE = "the fit did not converge; try fewer or simpler terms"


class Unfittable(Exception):
    """These rows do not determine this model. The message is for the user."""


@dataclass(frozen=True)
class MaximumLikelihood:
    coefficients: Floats
    covariance: Floats
    log_likelihood: float
    predictor: Floats
    dispersion: float = 0.0
    log_dispersion_error: float | None = None

    @property
    def parameters(self) -> int:
        return len(self.coefficients) + (self.dispersion > 0)

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood


class Basis:
    """Orthogonal columns of unit mean square that span the design. `names[0]` is the intercept."""

    def __init__(self, design: Floats, names: Sequence[str]) -> None:
        rows, self.names = len(design), names
        size = np.abs(design).max(axis=0)
        for name, largest in zip(names, size, strict=True):
            if not largest < 1e150 or 0 < largest < 1e-150:
                raise Unfittable(f"the values of {name} are too large or too small to work with")
        self._scaled = design / np.where(size > 0, size, 1)
        centre = np.append(0, self._scaled[:, 1:].mean(axis=0))
        spread = np.append(1, self._scaled[:, 1:].std(axis=0))
        if (constant := np.flatnonzero(spread < 1e-12)).size:
            name = names[int(constant[0])]
            raise Unfittable(f"collinear terms: {name} is the same in every row, like the intercept")
        self._scaled = (self._scaled - centre) / spread
        orthonormal, triangle = np.linalg.qr(self._scaled / np.sqrt(rows))
        if (dependent := np.flatnonzero(np.abs(np.diag(triangle)) < _COLLINEAR)).size:
            last = dependent[0]
            weights = solve_triangular(triangle[:last, :last], triangle[:last, last])
            others = ", ".join(names[i] for i in np.flatnonzero(np.abs(weights) > 1e-6).tolist())
            raise Unfittable(f"collinear terms: {names[last]} follows from {others}; drop one of them")
        self.columns = orthonormal * np.sqrt(rows)
        unscale = np.diag(1 / (spread * size))
        unscale[0] -= centre / spread
        self._to_terms = unscale @ solve_triangular(triangle, np.eye(len(names)))

    def project(self, predictor: Floats | float) -> Floats:
        """The parameters that come nearest to a linear predictor."""
        rows = len(self.columns)
        return self.columns.T @ np.broadcast_to(predictor, rows) / rows

    def estimate(self, peak: "_Peak") -> MaximumLikelihood:
        """Back in the units of the terms. A parameter beyond them is ln θ."""
        width = len(self.names)
        if not np.all(np.linalg.eigvalsh(peak.information) > 0):
            raise Unfittable(_NO_CONVERGENCE)
        covariance, dispersed = np.linalg.inv(peak.information), len(peak.at) > width
        return MaximumLikelihood(
            coefficients=self._to_terms @ peak.at[:width],
            covariance=self._to_terms @ covariance[:width, :width] @ self._to_terms.T,
            log_likelihood=peak.height,
            predictor=self.columns @ peak.at[:width],
            dispersion=float(np.exp(peak.at[-1])) if dispersed else 0.0,
            log_dispersion_error=float(np.sqrt(covariance[-1, -1])) if dispersed else None,
        )

    def undetermined(self, informative: Mask) -> str | None:
        """The terms that these rows alone leave free, if any.

        At a finite maximum the rows with an uncertain outcome pin down every coefficient. Where they do
        not, the likelihood rises without end in the direction that they leave free.
        """
        if informative.all():
            return None
        scaled = self._scaled[informative]
        strengths, directions = np.linalg.eigh(scaled.T @ scaled)
        free = directions[:, strengths <= 1e-13 * max(strengths[-1], 1)]
        involved = np.flatnonzero(np.abs(free[1:]).sum(axis=1) > 1e-4) + 1
        return ", ".join(self.names[i] for i in involved.tolist()) if free.size else None


@dataclass(frozen=True)
class _Peak:
    at: Floats
    height: float
    information: Floats
    converged: bool


@contextmanager
def _quiet() -> Iterator[None]:
    """A trial step may overflow; it is then simply not taken."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _climb(
    height_at: Callable[[Floats], float],
    slopes_at: Callable[[Floats], tuple[Floats, Floats]],
    at: Floats,
    give_up: Callable[[Floats], bool] = lambda _: False,
) -> _Peak:
    hessian: Floats = -np.eye(len(at))
    height, polished = height_at(at), 0
    for _ in range(_MOST_STEPS):
        score, hessian = slopes_at(at)
        if not (np.isfinite(height) and np.isfinite(hessian).all()) or give_up(at):
            break
        # Where the surface is not concave, the size of the curvature still gives a step uphill.
        curvatures, axes = np.linalg.eigh(-hessian)
        step = axes @ (axes.T @ score / np.maximum(np.abs(curvatures), 1e-14 * np.abs(curvatures).max()))
        promise = float(score @ step)
        if promise < 1e-7 + 1e-13 * abs(height):
            # The gain is now below the rounding of the likelihood, so it cannot guide the step.
            at, polished = at + step, polished + 1
            if promise < 1e-14 * abs(height) or polished == 8:
                return _Peak(at, float(height_at(at)), -hessian, converged=True)
            continue
        step *= min(1.0, 5 * (1 + np.abs(at).max()) / np.abs(step).max())
        for _ in range(40):
            if (trial := height_at(at + step)) > height:
                break
            step /= 2
        else:
            # Rounding hides the way up. So near the top, the estimate is within 0.01 standard errors.
            return _Peak(at, float(height), -hessian, converged=promise < 1e-4)
        at, height = at + step, trial
    return _Peak(at, float(height), -hessian, converged=False)


def _climb_model(model: Poisson | Logit | Probit | GLM, start: Floats) -> _Peak:
    return _climb(model.loglike, lambda at: (model.score(at), model.hessian(at)), start)


def fit_count(basis: Basis, excess: Floats) -> MaximumLikelihood:
    """Negative binomial in the coefficients and θ together; Poisson where θ goes to 0."""
    if not excess.any():
        raise Unfittable("exactly one unit derailed in every accident, so there is no spread to fit")
    with _quiet():
        start = basis.project(np.log(excess.mean()))
        poisson = _climb_model(Poisson(excess, basis.columns, **_CHECKED), start)
        predictor = basis.columns @ poisson.at
        if terms := basis.undetermined((predictor > -_CERTAIN) | (excess > 0)):
            raise Unfittable(
                f"separation: {terms} marks off accidents in which only one unit ever derailed, so there is "
                "no finite estimate; drop the term or merge rare levels"
            )
        if not poisson.converged:
            raise Unfittable(_NO_CONVERGENCE)
        mean = np.exp(predictor)
        least = _NEGLIGIBLE_DISPERSION / min(mean.mean(), 10)
        # The numerator is twice the slope of the likelihood in θ at θ = 0.
        moment = ((excess - mean) ** 2 - excess).sum() / (mean**2).sum()
        # In a small sample, one row can bend the likelihood down at 0 and leave a higher peak further out.
        if moment <= least and len(excess) > _SMALL_SAMPLE:
            return basis.estimate(poisson)
        guess = min(moment, 10.0) if moment > least else 1.0
        dispersed = _climb_dispersed(basis, excess, np.append(poisson.at, np.log(guess)), np.log(least))
        if dispersed.at[-1] < np.log(least) or (dispersed.converged and dispersed.height <= poisson.height):
            if moment > 100 * least:
                raise Unfittable(_NO_CONVERGENCE)
            return basis.estimate(poisson)
        if not dispersed.converged:
            raise Unfittable(_NO_CONVERGENCE)
        return basis.estimate(dispersed)


def _climb_dispersed(basis: Basis, excess: Floats, start: Floats, floor: float) -> _Peak:
    """In ln θ, which keeps θ positive and the surface nearer to a parabola."""
    model = NegativeBinomialP(excess, basis.columns, p=2, **_CHECKED)

    def natural(at: Floats) -> Floats:
        return np.append(at[:-1], np.exp(at[-1]))

    def height_at(at: Floats) -> float:
        # Far below the floor the likelihood is mostly rounding, and could lure the search.
        return float(model.loglike(natural(at))) if at[-1] > floor - 2 else -np.inf

    def slopes_at(at: Floats) -> tuple[Floats, Floats]:
        chain = np.append(np.ones(len(at) - 1), np.exp(at[-1]))
        score = model.score(natural(at)) * chain
        hessian = model.hessian(natural(at)) * np.outer(chain, chain)
        hessian[-1, -1] += score[-1]
        return score, hessian

    return _climb(height_at, slopes_at, start, give_up=lambda at: bool(at[-1] < floor))


def fit_binary(basis: Basis, fouled: Floats, link: Link = "logit") -> MaximumLikelihood:
    share = fouled.mean()
    if share in (0, 1):
        outcome = "every" if share else "no"
        raise Unfittable(
            f"separation: {outcome} accident fouled the adjacent track, so there is nothing to fit"
        )
    with _quiet():
        start = basis.project(np.log(share / (1 - share)))
        peak = _climb_model(Logit(fouled, basis.columns, **_CHECKED), start)
        # Separation does not depend on the link, and the concave logit shows it most surely.
        if terms := basis.undetermined(np.abs(basis.columns @ peak.at) < _CERTAIN):
            raise Unfittable(
                f"separation: {terms} tells for certain whether some or all accidents fouled, so there is "
                "no finite estimate; drop the term, merge rare levels or add accidents"
            )
        if link == "probit":
            peak = _climb_model(Probit(fouled, basis.columns, **_CHECKED), peak.at * 0.55)
        elif link == "cauchit":
            # This likelihood can have several peaks, so it is climbed from a gentle and a steep start.
            model = GLM(fouled, basis.columns, family=Binomial(links.Cauchy()), hasconst=True)
            peaks = [_climb_model(model, peak.at * steepness) for steepness in (0.8, 4.0)]
            peak = max(peaks, key=lambda found: (found.converged, found.height))
        if not peak.converged:
            raise Unfittable(_NO_CONVERGENCE)
        return basis.estimate(peak)
