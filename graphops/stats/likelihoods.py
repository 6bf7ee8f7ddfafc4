"""The log-likelihoods of the regressions, with their derivatives.

Those of counts are written out: statsmodels lacks the truncated one, and with its others a selection of terms
takes twice as long.
"""

from typing import Any

import numpy as np
from scipy import special
from statsmodels.discrete.discrete_model import Logit, Probit
from statsmodels.genmod.families import Binomial, links
from statsmodels.genmod.generalized_linear_model import GLM

from graphops.core.arrays import Floats
from graphops.schema.regression import Link
from graphops.stats.newton import Likelihood

_CHECKED: dict[str, Any] = {"check_rank": False, "hasconst": True}
"""The columns are those of a Basis, which has full rank and a constant, so statsmodels need not look."""
_ROWS_AT_ONCE = 100


class BinaryLikelihood(Likelihood):
    """The likelihood of yes-or-no outcomes, under a link."""

    def __init__(self, link: Link, outcome: Floats, columns: Floats) -> None:
        if link == "cauchit":
            self._model = GLM(outcome, columns, family=Binomial(links.Cauchy()), hasconst=True)
        else:
            self._model = {"logit": Logit, "probit": Probit}[link](outcome, columns, **_CHECKED)

    def value(self, at: Floats) -> float:
        return float(self._model.loglike(at))

    def derivatives(self, at: Floats) -> tuple[Floats, Floats]:
        return self._model.score(at), self._model.hessian(at)


class PoissonLikelihood(Likelihood):
    """The likelihood of Poisson counts: ln P(k) = kη − exp η − ln k!."""

    def __init__(self, counts: Floats, columns: Floats) -> None:
        self._counts, self._columns = counts, columns
        tally = np.bincount(counts.astype(int))
        self._constant = tally @ special.gammaln(np.arange(len(tally)) + 1)

    def value(self, at: Floats) -> float:
        eta = self._columns @ at
        return float(self._counts @ eta - np.exp(eta).sum() - self._constant)

    def derivatives(self, at: Floats) -> tuple[Floats, Floats]:
        x, mean = self._columns, np.exp(self._columns @ at)
        return x.T @ (self._counts - mean), -(x.T * mean) @ x


def _rising_sums(theta: float, most: int) -> tuple[Floats, Floats, Floats]:
    """For k from 0: a(k) = Σ ln(1 + θj) over j < k, less ln k!; and its first two derivatives in ln θ."""
    k = np.arange(most + 1)
    step = theta * np.maximum(k - 1, 0)
    a = np.cumsum(np.log1p(step)) - special.gammaln(k + 1)
    return a, np.cumsum(step / (1 + step)), np.cumsum(step / (1 + step) ** 2)


class NegativeBinomialLikelihood(Likelihood):
    """The likelihood of negative binomial counts: ln P(k) = a(k) + kη − (k + 1/θ) ln(1 + θ exp η).

    The last parameter is ln θ, which keeps θ positive and the surface nearer to a parabola.
    """

    def __init__(self, counts: Floats, columns: Floats, floor: float = -np.inf) -> None:
        self._counts, self._columns, self._floor = counts, columns, floor
        self._tally = np.bincount(counts.astype(int))

    def value(self, at: Floats) -> float:
        # Far below the floor of ln θ the surface is all but flat, and could lure a search.
        if at[-1] <= self._floor - 2:
            return -np.inf
        theta, eta = np.exp(at[-1]), self._columns @ at[:-1]
        a = _rising_sums(theta, len(self._tally) - 1)[0]
        decay = (self._counts + 1 / theta) @ np.log1p(theta * np.exp(eta))
        return float(self._tally @ a + self._counts @ eta - decay)

    def derivatives(self, at: Floats) -> tuple[Floats, Floats]:
        x, y, theta = self._columns, self._counts, np.exp(at[-1])
        odds = theta * np.exp(x @ at[:-1])
        q, spread = odds / (1 + odds), np.log1p(odds).sum() / theta
        pull = (y + 1 / theta) * q
        bend = pull / (1 + odds)
        _, a1, a2 = _rising_sums(theta, len(self._tally) - 1)
        score = np.append(x.T @ (y - pull), self._tally @ a1 + spread - pull.sum())
        mixed = x.T @ (q / theta - bend)
        corner = self._tally @ a2 - spread + (2 * q / theta - bend).sum()
        return score, np.block([[-(x.T * bend) @ x, mixed[:, None]], [mixed, corner]])


class TruncatedLikelihood(Likelihood):
    """Negative binomial counts, given that each lies from `least` to its row's `most`.

    P(k) is in proportion to exp(a(k) + k u), with u = η − ln(1 + θ exp η). The derivatives are therefore
    moments of k and of a′(k). The last parameter is ln θ, unless `dispersion` fixes θ.
    """

    def __init__(
        self, counts: Floats, columns: Floats, least: int, most: Floats, dispersion: float | None = None
    ) -> None:
        # Rows with a like range go together, so that few terms of a sum are wasted.
        order = np.argsort(most, kind="stable")
        self._counts, self._columns, self._most = counts[order].astype(int), columns[order], most[order]
        self._least, self._dispersion = least, dispersion
        self._last: tuple[bytes, float, Floats, Floats] | None = None

    def value(self, at: Floats) -> float:
        return self._at(at)[1]

    def derivatives(self, at: Floats) -> tuple[Floats, Floats]:
        return self._at(at)[2:]

    def _at(self, at: Floats) -> tuple[bytes, float, Floats, Floats]:
        if self._last is None or self._last[0] != at.tobytes():
            self._last = (at.tobytes(), *self._evaluate(at))
        return self._last

    def _evaluate(self, at: Floats) -> tuple[float, Floats, Floats]:
        x, y = self._columns, self._counts
        theta = np.exp(at[-1]) if self._dispersion is None else self._dispersion
        eta = x @ at[: x.shape[1]]
        log_odds = eta + np.log(theta) if theta else np.full(len(y), -np.inf)
        u, q = eta - np.logaddexp(0, log_odds), special.expit(log_odds)
        k = np.arange(self._most.max(initial=self._least) + 1)
        a, a1, a2 = _rising_sums(theta, len(k) - 1)
        log_total, moments = self._moments(u, a, np.column_stack([k, a1, a2, k * k, k * a1, a1 * a1]))
        mean, mean_a1, mean_a2, square, product, square_a1 = moments.T
        variance, covariance = square - mean**2, product - mean * mean_a1
        residual = y - mean
        bend = q * (1 - q) * residual
        value = float((a[y] + y * u - log_total).sum())
        score, hessian = x.T @ ((1 - q) * residual), -(x.T * (bend + (1 - q) ** 2 * variance)) @ x
        if self._dispersion is not None:
            return value, score, hessian
        mixed = -x.T @ (bend + (1 - q) * (covariance - q * variance))
        spread = square_a1 - mean_a1**2 - 2 * q * covariance + q**2 * variance
        corner = (a2[y] - mean_a2 - bend - spread).sum()
        score = np.append(score, (a1[y] - mean_a1 - q * residual).sum())
        return value, score, np.block([[hessian, mixed[:, None]], [mixed, corner]])

    def _moments(self, u: Floats, a: Floats, functions: Floats) -> tuple[Floats, Floats]:
        """For each row: the logarithm of the sum of its weights, and the mean of each function of k."""
        log_total, moments = np.empty(len(u)), np.empty((len(u), functions.shape[1]))
        for start in range(0, len(u), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            k = np.arange(self._least, int(self._most[rows][-1]) + 1)
            logs = np.where(k <= self._most[rows, None], a[k] + u[rows, None] * k, -np.inf)
            largest = logs.max(axis=1)
            weights = np.exp(logs - largest[:, None])
            total = weights.sum(axis=1)
            log_total[rows], moments[rows] = largest + np.log(total), weights @ functions[k] / total[:, None]
        return log_total, moments
