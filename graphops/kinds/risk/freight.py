"""A freight train's derailments as events: rates give their probability, a fitted model their damage.

A long train stands on several sections at once, and what counts is the track under the unit that derails
first. So a run's damage is the mean over each unit and each section under it. Runs share most of these cases,
and the model is evaluated once for each in a batch.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.core.control import Control, Progress
from graphops.errors import InputError
from graphops.kinds.derailment.outcomes import (
    STEP,
    DerailedCounts,
    fouling_columns_by_count,
    link_probability,
    severity_gradients,
)
from graphops.kinds.derailment.train import position_probabilities, with_derived
from graphops.kinds.risk.hazards import RiskEvent, SectionRuns, interpolate
from graphops.schema.derailment.result import Severity
from graphops.schema.regression import Fit, Link
from graphops.schema.risk.faults import TRACK_COLUMNS, TRAIN_COLUMNS
from graphops.schema.risk.instance import DerailmentRate, RouteRisk
from graphops.schema.terms import column_name, columns_of
from graphops.stats.columns import Columns, from_cells, take
from graphops.stats.design import beyond_range, linear_predictor, numbers_of, regressors, why_unpredictable

_RUNS_AT_ONCE = 256


@dataclass(frozen=True)
class _Footprint:
    """While the head crosses one section, unit `unit[i]` (from 0) spends a share of it on `under[i]`."""

    unit: Indices
    under: Indices
    weight: Floats
    """That share, over the number of units: the weights sum to 1."""


def _footprints(lengths: Floats, units: int, unit_length: float) -> list[_Footprint]:
    """Find, for the head on each section, which sections lie under each unit."""
    behind = (np.arange(units) + 0.5) * unit_length
    ends = np.cumsum(lengths)
    found = []
    for head, length in enumerate(lengths):
        # One section more than the train can reach, so that rounding in `ends` loses none.
        first = max(0, int(np.searchsorted(ends, ends[head] - length - behind[-1])) - 1)
        # Measured from the start of the head's section, so that a long route costs no digits.
        edges = np.concatenate([-np.cumsum(lengths[first:head][::-1])[::-1], [0.0, length]])
        edges[0] = -np.inf  # The first section extends backwards.
        shares = np.diff(np.clip(edges + behind[:, None], 0, length), axis=1) / length
        unit, under = np.nonzero(shares)
        found.append(_Footprint(unit, under + first, shares[unit, under] / units))
    return found


class DamageTimeout(Exception):
    """The time limit came before every run was worked through."""


@dataclass(frozen=True)
class _Derailments:
    """The distinct (unit, track, speed) in which some runs can derail.

    Entry i says: given a derailment on run `run[i]`, it is case `case[i]` with probability `weight[i]`.
    """

    columns: Columns
    under: Indices
    """For each case, a section with that track."""
    run: Indices
    case: Indices
    weight: Floats


@dataclass(frozen=True)
class Consequences:
    """The joint distribution of the count and of fouling. Index k − 1 is for k units derailed."""

    clear: Floats
    fouled: Floats


@dataclass(frozen=True)
class Gradient:
    """The slopes of an expected damage in the parameters of one regression, which has this `role`."""

    role: str
    fit: Fit
    slopes: Floats


class Freight:
    """The derailments of one train on one route."""

    def __init__(self, route: RouteRisk, control: Control) -> None:
        assert route.train and route.model and route.costs
        self.route, self.train, self.model, self.costs = route, route.train, route.model, route.costs
        self._control = control
        lengths = np.array([section.length for section in route.sections])
        self._footprints = _footprints(lengths, self.train.units, self.train.unit_length)
        self._track = self._track_columns()
        # Sections with the same track share their cases.
        first: dict[tuple[object, ...], int] = {}
        cells = zip(*(map(str, values) for values in self._track.values()), strict=True)
        self._like = np.array([first.setdefault(key, index) for index, key in enumerate(cells)])
        self._exposure = {
            "rolling-stock": self.train.units * lengths / 1000,
            "track": lengths / 1000,
            "switch": np.array([float(section.switches) for section in route.sections]),
        }

    def rates(self, cause: str) -> list[DerailmentRate]:
        """Return the rates of a cause, by rising speed."""
        rows = (row for row in self.route.derailment_rates if row.cause == cause)
        return sorted(rows, key=lambda row: row.speed or 0)

    def events(self, runs: SectionRuns) -> list[RiskEvent]:
        """Give an event for each cause, with its mean damage on each run. `consequences` has the spread."""
        events = []
        for cause in self.route.causes:
            rates, exposure = self.rates(cause), self._exposure[cause][runs.section]
            where = np.flatnonzero(exposure)
            rate = interpolate(runs.speed[where], [r.speed for r in rates], [r.rate for r in rates])
            damage = np.zeros(len(runs))
            for batch, cases in self._batches(cause, runs, where, self._control):
                mean = self._mean_damage(cause, cases, self._counts(cause, cases))
                damage[batch] = np.bincount(cases.run, cases.weight * mean[cases.case], len(batch))
            probability = rate * exposure[where]
            events.append(RiskEvent(cause, where, probability, damage[where], damage_sd=np.zeros(len(where))))
        return events

    def refuse_unpredictable(self, runs: SectionRuns, given: Indices) -> None:
        """Raise an InputError where a term of the model has no value.

        That turns on the track or on the speed, not on the pair. So it is enough to try the runs of the
        `given` profile, and one run at each speed.
        """
        for cause in self.route.causes:
            exposed = np.flatnonzero(self._exposure[cause][runs.section])
            each_speed = exposed[np.unique(runs.speed[exposed], return_index=True)[1]]
            where = np.union1d(each_speed, np.intersect1d(exposed, given))
            for _, cases in self._batches(cause, runs, where, self._control):
                residual = self._counts(cause, cases).residual
                self._fouls(cause, cases, np.arange(len(residual)), 1)

    def damage(self, derailed: Indices | int, fouled: Floats | float) -> Floats:
        """Return the damage if so many units derail and the next track is fouled with this probability."""
        without_fouling = self.costs.per_accident + self.costs.per_derailed_unit * derailed
        return np.asarray(without_fouling + self.costs.per_fouling * fouled)

    def consequences(
        self, cause: str, runs: SectionRuns, chance: Floats, warnings: dict[object, str]
    ) -> Consequences:
        """Sum the outcomes of a cause over a journey, which it ends on each run with this `chance`.

        Values outside the model's fitted ranges are noted in `warnings`.
        """
        clear, fouled = np.zeros(self.train.units), np.zeros(self.train.units)
        for cases, weight in self._weighted(cause, runs, chance, None):
            for rows, table in self._counts(cause, cases).tables():
                fouls = self._fouls(cause, cases, rows, table.shape[1])
                clear[: table.shape[1]] += weight[rows] @ (table * (1 - fouls))
                fouled[: table.shape[1]] += weight[rows] @ (table * fouls)
            self._note_ranges(cause, cases, warnings)
        return Consequences(clear, fouled)

    def gradients(
        self, cause: str, runs: SectionRuns, chance: Floats, control: Control
    ) -> Iterator[Gradient]:
        """Yield terms that add up to how a cause's expected damage changes with each fit's estimates."""
        severity, fouling = self.severity_fit(cause), self.fouling_fit(cause)
        for cases, weight in self._weighted(cause, runs, chance, control):
            by_case = severity_gradients(severity, cases.columns, partial(self._mean_damage, cause, cases))
            for role, fit, gradient in zip(("count", "hurdle"), severity.parts, by_case, strict=False):
                yield Gradient(role, fit, weight @ gradient)
            if fouling is None:
                continue
            for rows, table in self._counts(cause, cases).tables():
                lower, higher = (self._fouls(cause, cases, rows, table.shape[1], by) for by in (0, STEP))
                slope = self.costs.per_fouling * weight[rows, None] * table * (higher - lower) / STEP
                by_count = fouling_columns_by_count(fouling, cases.columns, rows, table.shape[1])
                terms = regressors(fouling, by_count)
                # A term may be undefined on single track, where it has no say.
                yield Gradient("fouling", fouling, np.array([np.nansum(slope * term) for term in terms]))

    def severity_fit(self, cause: str) -> Severity:
        """Return the model of how many units derail by this cause."""
        return self.model.severity[self.model.severity_group(cause) or ""]

    def fouling_fit(self, cause: str) -> Fit | None:
        """Return the model of fouling for this cause, or None where fouling cannot add to the damage."""
        group = self.model.fouling_group(cause)
        matters = self.costs.per_fouling and any(section.multi_track for section in self.route.sections)
        return self.model.fouling[group].best_fit if group and matters else None

    def _track_columns(self) -> Columns:
        """What the fits read of each section."""
        fits: list[Fit | None] = [part for c in self.route.causes for part in self.severity_fit(c).parts]
        fits += map(self.fouling_fit, self.route.causes)
        used = columns_of(term for fit in fits if fit for term in fit.parsed_terms())
        sections = self.route.sections
        curvature = [
            1 / s.radius if s.radius and s.curvature is None else s.curvature or 0.0 for s in sections
        ]
        columns: Columns = {
            "multi_track": np.array([float(section.multi_track) for section in sections]),
            "curvature": np.array(curvature),
            "gradient": np.array([section.gradient or 0.0 for section in sections]),
            "radius": np.array([section.radius or np.nan for section in sections]),
        }
        of_train = {column_name(name): value for name, value in self.train.columns.items()}
        for name in used:
            if name not in TRACK_COLUMNS | TRAIN_COLUMNS | {"derailed"}:
                columns[name] = from_cells([s.others().get(name, of_train.get(name)) for s in sections])
        needed = {"multi_track", *used, *(["curvature"] if "radius" in used else [])}
        return {name: values for name, values in columns.items() if name in needed}

    def _batches(
        self, cause: str, runs: SectionRuns, where: Indices, control: Control | None
    ) -> Iterator[tuple[Indices, _Derailments]]:
        """The runs `where`, a batch at a time. Raises DamageTimeout if `control` expires between two."""
        where = where[np.argsort(runs.speed[where], kind="stable")]
        for start in range(0, len(where), _RUNS_AT_ONCE):
            if start and control and control.expired():
                raise DamageTimeout
            self._control.on_progress(Progress(f"derailments, {cause}", done=start, total=len(where)))
            batch = where[start : start + _RUNS_AT_ONCE]
            yield batch, self._derailments(cause, runs.section[batch], runs.speed[batch])

    def _weighted(
        self, cause: str, runs: SectionRuns, chance: Floats, control: Control | None
    ) -> Iterator[tuple[_Derailments, Floats]]:
        """The cases of a journey, and the probability that it ends in each."""
        for batch, cases in self._batches(cause, runs, np.flatnonzero(chance), control):
            weight = np.bincount(cases.case, cases.weight * chance[batch][cases.run], len(cases.under))
            yield cases, weight.astype(float)

    def _derailments(self, cause: str, sections: Indices, speed: Floats) -> _Derailments:
        prints = [self._footprints[section] for section in sections]
        run = np.repeat(np.arange(len(prints)), [len(each.unit) for each in prints])
        unit = np.concatenate([each.unit for each in prints])
        under = np.concatenate([each.under for each in prints])
        speeds, speed_number = np.unique(speed, return_inverse=True)
        key = (unit * len(self._like) + self._like[under]) * len(speeds) + speed_number[run]
        _, first, case = np.unique(key, return_index=True, return_inverse=True)
        train = {
            name: np.array(float(getattr(self.train, name))) for name in ("locomotives", "wagons", "weight")
        }
        given = {
            "cause": np.array(cause, dtype=object),
            "position": unit[first] + 1.0,
            "speed": speed[run[first]],
        }
        columns = with_derived(take(self._track, under[first]) | train | given)
        weight, units = np.concatenate([each.weight for each in prints]), self.train.units
        if self.train.first_derailed == "fitted":
            weight *= units * position_probabilities(self.severity_fit(cause).first_derailed, units)[unit]
        return _Derailments(columns, under[first], run, case, weight)

    def _counts(self, cause: str, cases: _Derailments) -> DerailedCounts:
        fit = self.severity_fit(cause)
        counts = DerailedCounts.of(fit, cases.columns)
        for part, predictor in zip(fit.parts, (counts.predictor, counts.hurdle), strict=False):
            if predictor is not None and (undefined := np.flatnonzero(np.isnan(predictor))).size:
                raise self._unpredictable(part, cases, int(undefined[0]))
        return counts

    def _fouls(
        self, cause: str, cases: _Derailments, rows: Indices, width: int, shift: float = 0.0
    ) -> Floats:
        """The probability of fouling: a row for each of these cases, and a column for each count."""
        if (fit := self.fouling_fit(cause)) is None:
            return np.zeros((len(rows), 1))
        link: Link = self.model.fouling[self.model.fouling_group(cause) or ""].best or "logit"
        predictor = linear_predictor(fit, fouling_columns_by_count(fit, cases.columns, rows, width)) + shift
        fouls = np.where(cases.columns["multi_track"][rows, None] > 0, link_probability(link, predictor), 0.0)
        if np.isnan(fouls).any():
            row, column = np.argwhere(np.isnan(fouls))[0]
            raise self._unpredictable(fit, cases, int(rows[row]), int(column) + 1)
        return fouls

    def _mean_damage(self, cause: str, cases: _Derailments, counts: DerailedCounts) -> Floats:
        mean = np.zeros(len(counts))
        for rows, table in counts.tables():
            derailed = np.arange(1, table.shape[1] + 1)
            fouls = self._fouls(cause, cases, rows, len(derailed))
            mean[rows] = (table * self.damage(derailed, fouls)).sum(axis=1)
        return mean

    def _unpredictable(self, fit: Fit, cases: _Derailments, case: int, derailed: int = 1) -> InputError:
        row = take(cases.columns, slice(case, case + 1)) | {"derailed": np.array(float(derailed))}
        message = f"the model cannot predict a derailment here: {why_unpredictable(fit, row)}"
        return self.route.error(("sections", int(cases.under[case])), message)

    def _note_ranges(self, cause: str, cases: _Derailments, warnings: dict[object, str]) -> None:
        """One warning for each fit and column, on the first value found outside."""
        group = self.model.severity_group(cause)
        fits = [(f"severity.{group}", part, cases.columns) for part in self.severity_fit(cause).parts]
        adjacent = cases.columns["multi_track"] > 0
        if (fouling := self.fouling_fit(cause)) and adjacent.any():
            group = self.model.fouling_group(cause)
            fits.append((f"fouling.{group}", fouling, take(cases.columns, adjacent)))
        for name, fit, columns in fits:
            for column, outside in beyond_range(fit, columns):
                low, high = fit.ranges[column]
                values = np.atleast_1d(numbers_of(columns[column]))[np.atleast_1d(outside)]
                furthest = values[np.argmax(np.maximum(low - values, values - high))]
                warnings.setdefault(
                    (name, column),
                    f"{column} {furthest:g} is outside the range that the model {name} was fitted on, "
                    f"{low:g} to {high:g}, so the damage there is extrapolated",
                )
