"""The checker's own outcomes of a freight derailment, straight from the formulas of the manual."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from graphops.core.arrays import Floats
from graphops.schema.derailment.result import Severity
from graphops.schema.fit_formula import Value, predictor
from graphops.schema.risk.instance import RouteRisk, RouteSection
from graphops.schema.terms import column_name

_LINKS = {"logit": special.expit, "probit": special.ndtr, "cauchit": lambda eta: np.arctan2(1, -eta) / np.pi}


class TrainDamage:
    """Works out how the train's derailments end. Inside, rows are first derailed units; columns, counts."""

    def __init__(self, route: RouteRisk) -> None:
        assert route.train and route.model and route.costs
        self._sections, self._train = route.sections, route.train
        self._model, self._costs = route.model, route.costs
        self._counts = np.arange(1.0, self._train.units + 1)

    def outcomes(self, cause: str, head: int, speed: float) -> Floats:
        """Give P(count) for a derailment while the head is on section `head`.

        One row is without fouling and one with. Raises ValueError where a term is undefined.
        """
        severity = self._model.severity[self._model.severity_group(cause) or ""]
        first, total = self._first_derailed(severity), np.zeros((2, len(self._counts)))
        for section, shares in self._under(head):
            values = self._values(cause, section, speed, self._counts[shares > 0, None])
            masses, fouls = self._masses(severity, values), self._fouls(cause, section, values)
            total += (first * shares)[shares > 0] @ np.array([masses * (1 - fouls), masses * fouls])
        return total

    @property
    def damages(self) -> Floats:
        """The damage of each of those outcomes."""
        clear = self._costs.per_accident + self._costs.per_derailed_unit * self._counts
        return np.array([clear, clear + self._costs.per_fouling])

    def _first_derailed(self, severity: Severity) -> Floats:
        units = len(self._counts)
        if self._train.first_derailed == "uniform":
            return np.full(units, 1 / units)
        shares = np.array(severity.first_derailed) / math.fsum(severity.first_derailed)
        # In whole steps of 1 / (units × parts): how much of each part each unit takes up.
        unit, part = self._counts[:, None] * len(shares), np.arange(1, len(shares) + 1) * units
        overlap = np.minimum(unit, part) - np.maximum(unit - len(shares), part - units)
        return np.maximum(overlap, 0) @ shares / units

    def _under(self, head: int) -> Iterator[tuple[RouteSection, Floats]]:
        """Each section that the train stands on, and the share of each unit's way that lies on it."""
        length = self._sections[head].length
        start = -(self._counts - 0.5) * self._train.unit_length
        end = length
        for index in range(head, -1, -1):
            begin = end - self._sections[index].length if index else -math.inf
            overlap = np.clip(end - start, 0, length) - np.clip(begin - start, 0, length)
            if overlap.any():
                yield self._sections[index], overlap / length
            if begin <= start[-1]:
                return
            end = begin

    def _masses(self, severity: Severity, values: Mapping[str, Value]) -> Floats:
        counts, theta = self._counts, severity.dispersion or 0
        residual = np.asarray(values["residual_length"])
        log_mean = np.clip(predictor(severity, values), -600, 600) + np.zeros_like(residual)
        logs = _log_weights(counts - 1, log_mean, theta)
        if not severity.is_truncated:
            mean = np.exp(log_mean)
            below = np.exp(logs - (np.log1p(theta * mean) / theta if theta else mean)) * (counts < residual)
            return below + (counts == residual) * _rest(below, residual - 1, mean, theta)
        if severity.hurdle is None:
            return special.softmax(np.where(counts <= residual, logs, -np.inf), axis=1)
        # The last unit of a train can only derail alone.
        allowed = (counts <= residual) & ((counts > 1) | (residual == 1))
        above = special.softmax(np.where(allowed, logs, -np.inf), axis=1)
        logit = predictor(severity.hurdle, values)
        return (counts == 1) * special.expit(logit) + above * special.expit(-logit)

    def _fouls(self, cause: str, section: RouteSection, values: Mapping[str, Value]) -> Floats | float:
        group = self._model.fouling_group(cause)
        if not (group and section.multi_track and self._costs.per_fouling):
            return 0.0
        fouling = self._model.fouling[group]
        assert fouling.best and fouling.best_fit
        # Counts beyond the residual length have no mass, and need not suit the model.
        derailed = np.minimum(self._counts, np.max(values["residual_length"]))
        return _LINKS[fouling.best](predictor(fouling.best_fit, {**values, "derailed": derailed}))

    def _values(self, cause: str, section: RouteSection, speed: float, position: Floats) -> dict[str, Value]:
        train, curvature = self._train, section.curvature
        if curvature is None:
            curvature = 1 / section.radius if section.radius else 0.0
        return {
            **{column_name(name): value for name, value in train.columns.items()},
            **section.others(),
            "cause": cause,
            "locomotives": train.locomotives,
            "wagons": train.wagons,
            "units": train.units,
            "weight": train.weight,
            "load": train.weight / (69 * train.wagons) - 1 / 3,
            "position": position,
            "residual_length": train.units - position + 1,
            "speed": speed,
            "curvature": curvature,
            "radius": section.radius or (1 / curvature if curvature else math.nan),
            "gradient": section.gradient or 0.0,
            "multi_track": float(section.multi_track),
        }


def _log_weights(excess: Floats, log_mean: Floats, theta: float) -> Floats:
    """ln P(K = excess) / P(K = 0)."""
    rising = np.append(0, np.cumsum(np.log1p(theta * excess[:-1]))) - special.gammaln(excess + 1)
    return np.asarray(rising + excess * (log_mean - np.log1p(theta * np.exp(log_mean))))


def _rest(below: Floats, excess: Floats, mean: Floats, theta: float) -> Floats:
    """P(K ≥ excess): what the lower counts leave, unless that is too little to keep its digits."""
    left, excess = 1 - below.sum(axis=1, keepdims=True), np.maximum(excess, 1)
    if not theta:
        return np.where(left > 1e-3, left, special.gammainc(excess, mean))
    return np.where(left > 1e-3, left, special.betainc(excess, 1 / theta, theta * mean / (1 + theta * mean)))
