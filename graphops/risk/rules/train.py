"""The checker's own mean damage of a freight derailment, straight from the formulas of the manual."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import special

from graphops.arrays import Floats
from graphops.schema.regression import Fit, expand
from graphops.schema.route import RouteSection
from graphops.schema.route_risk import RouteRisk
from graphops.schema.terms import INTERCEPT, Part, column_name

_LINKS = {"logit": special.expit, "probit": special.ndtr, "cauchit": lambda eta: np.arctan2(1, -eta) / np.pi}


class TrainDamage:
    """Arrays have a row for each first derailed unit, and a column for each count."""

    def __init__(self, route: RouteRisk) -> None:
        assert route.train and route.model and route.costs
        self._sections, self._train, self._model, self._costs = (
            route.sections,
            route.train,
            route.model,
            route.costs,
        )
        self._counts = np.arange(1.0, self._train.units + 1)

    def mean(self, cause: str, head: int, speed: float) -> float:
        """Raises ValueError where a term is undefined."""
        return math.fsum(
            float(shares[shares > 0] @ self._by_unit(cause, section, speed, self._counts[shares > 0]))
            for section, shares in self._under(head)
        ) / len(self._counts)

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

    def _by_unit(self, cause: str, section: RouteSection, speed: float, positions: Floats) -> Floats:
        values = self._values(cause, section, speed, positions[:, None])
        residual = values["residual_length"]
        severity = self._model.severity[self._model.severity_group(cause) or ""]
        log_mean = np.clip(_predictor(severity, values), -600, 600) + 0 * residual
        below = np.exp(_log_masses(self._counts - 1, log_mean, severity.dispersion or 0)) * (
            self._counts < residual
        )
        masses = below + (self._counts == residual) * (1 - below.sum(axis=1, keepdims=True))
        damage = self._costs.per_accident + self._costs.per_derailed_unit * self._counts
        group = self._model.fouling_group(cause)
        if group and section.multi_track and self._costs.per_fouling:
            fouling = self._model.fouling[group]
            assert fouling.best and fouling.best_fit
            # Counts beyond the residual length have no mass, and need not suit the model.
            values["derailed"] = np.minimum(self._counts, residual.max())
            damage = damage + self._costs.per_fouling * _LINKS[fouling.best](
                _predictor(fouling.best_fit, values)
            )
        return np.asarray((masses * damage).sum(axis=1))

    def _values(self, cause: str, section: RouteSection, speed: float, position: Floats) -> dict[str, Any]:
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


def _log_masses(excess: Floats, log_mean: Floats, theta: float) -> Floats:
    rising = np.append(0, np.cumsum(np.log1p(theta * excess[:-1]))) - special.gammaln(excess + 1)
    if not theta:
        return np.asarray(rising + excess * log_mean - np.exp(log_mean))
    return np.asarray(rising + excess * log_mean - (excess + 1 / theta) * np.log1p(theta * np.exp(log_mean)))


def _predictor(fit: Fit, values: Mapping[str, Any]) -> Floats:
    total = np.array(fit.coefficients[INTERCEPT])
    for term in fit.parsed_terms():
        for name, levels in expand(term, fit.levels):
            pairs = zip(term.parts, levels, strict=True)
            total = total + fit.coefficients[name] * math.prod(_part(fit, *pair, values) for pair in pairs)
    if not np.isfinite(total).all():
        raise ValueError("a term is undefined")
    return total


def _part(fit: Fit, part: Part, level: str | None, values: Mapping[str, Any]) -> Any:
    value = values[part.column]
    if level is not None:
        if not np.all(sum(_is_level(value, known) for known in fit.levels[part.factor_name])):
            raise ValueError(f"{part.column} is not at a fitted level")
        return _is_level(value, level)
    with np.errstate(all="ignore"):
        number = np.asarray(value, dtype=float)
        return getattr(np, part.function)(number) if part.function else number


def _is_level(value: Any, level: str) -> Any:
    if isinstance(value, str) and value == level:
        return 1.0
    try:
        return np.isclose(np.asarray(value, dtype=float), float(level), rtol=1e-14, atol=0) * 1.0
    except ValueError:
        return 0.0
