"""An orthonormal basis of a model's terms, and estimates brought back from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from graphops.core.arrays import Floats, Mask
from graphops.stats.newton import Maximum

CERTAIN = 13.0
"""A linear predictor beyond this stands for an outcome that is all but certain."""
NO_CONVERGENCE = "the fit did not converge; try fewer or simpler terms"
_COLLINEAR = 1e-7


class Unfittable(Exception):
    """These rows do not determine this model. The message is for the user."""


@dataclass(frozen=True)
class MaximumLikelihood:
    """The estimates of one regression."""

    coefficients: Floats
    joint_covariance: Floats
    """Of the coefficients and then, where it was estimated, ln θ."""
    log_likelihood: float
    predictor: Floats
    dispersion: float = 0.0
    shared_error: Floats | None = None
    """Under partial pooling: two groups' estimates have the covariance one × other transposed."""
    effective_parameters: float | None = None
    """Under partial pooling: how many parameters the group's own rows decide."""

    @property
    def covariance(self) -> Floats:
        """The covariance of the coefficients alone."""
        return self.joint_covariance[: len(self.coefficients), : len(self.coefficients)]

    @property
    def log_dispersion_error(self) -> float | None:
        """The standard error of ln θ, unless θ stands at a limit."""
        estimated = len(self.joint_covariance) > len(self.coefficients)
        return float(np.sqrt(self.joint_covariance[-1, -1])) if estimated else None

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        parameters = self.effective_parameters
        if parameters is None:
            parameters = len(self.coefficients) + int(self.dispersion > 0)
        return 2 * parameters - 2 * self.log_likelihood


class Basis:
    """Orthogonal columns of unit mean square that span the design. `names[0]` is the intercept."""

    def __init__(self, design: Floats, names: Sequence[str]) -> None:
        rows, self.names = len(design), names
        # Nearly all work is down the columns, which is several times quicker if each lies in one piece.
        design = np.asfortranarray(design)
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
        self.columns = np.asfortranarray(orthonormal) * np.sqrt(rows)
        unscale = np.diag(1 / (spread * size))
        unscale[0] -= centre / spread
        self._to_terms = unscale @ solve_triangular(triangle, np.eye(len(names)))

    def project(self, predictor: Floats | float) -> Floats:
        """Find the parameters that come nearest to a linear predictor."""
        rows = len(self.columns)
        return self.columns.T @ np.broadcast_to(predictor, rows) / rows

    def estimate(self, peak: Maximum, dispersion: float = 0.0) -> MaximumLikelihood:
        """Convert a peak into the units of the terms. Raises Unfittable if it is no true maximum.

        A parameter beyond the terms is ln θ; without one, θ is `dispersion`.
        """
        if not peak.converged or not np.all(np.linalg.eigvalsh(peak.information) > 0):
            raise Unfittable(NO_CONVERGENCE)
        width, to_terms = len(self.names), self.to_terms(len(peak.at))
        return MaximumLikelihood(
            coefficients=self._to_terms @ peak.at[:width],
            joint_covariance=to_terms @ np.linalg.inv(peak.information) @ to_terms.T,
            log_likelihood=peak.value,
            predictor=self.columns @ peak.at[:width],
            dispersion=float(np.exp(peak.at[-1])) if len(peak.at) > width else dispersion,
        )

    def to_terms(self, parameters: int) -> Floats:
        """Make the matrix that turns so many parameters on this basis into coefficients, and keeps ln θ."""
        return block_diag(self._to_terms, np.eye(parameters - len(self.names)))

    def undetermined(self, informative: Mask) -> str | None:
        """Name the terms that the `informative` rows alone leave free, if there are any.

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
