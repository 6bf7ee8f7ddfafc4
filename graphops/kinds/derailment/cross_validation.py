"""Cross-validation of a severity model. Its terms are held fixed, so after a selection it flatters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graphops.core.arrays import Floats, Mask
from graphops.core.control import Control
from graphops.kinds.derailment.families import SeverityModel
from graphops.schema.derailment.instance import FitOptions
from graphops.schema.derailment.result import CrossValidation
from graphops.stats.basis import Unfittable


@dataclass(frozen=True)
class HeldOut:
    """How each row was predicted while it was held out; NaN if the other rows could not be fitted."""

    folds: int
    error: Floats
    constant_error: Floats
    log_score: Floats

    def summary(self, rows: Mask) -> CrossValidation | None:
        """Over some rows; None if none of them was predicted."""
        rows = rows & np.isfinite(self.log_score)
        if not rows.any():
            return None
        return CrossValidation(
            folds=self.folds,
            n=int(rows.sum()),
            rmse=np.sqrt(np.mean(self.error[rows] ** 2)),
            constant_rmse=np.sqrt(np.mean(self.constant_error[rows] ** 2)),
            mae=np.abs(self.error[rows]).mean(),
            constant_mae=np.abs(self.constant_error[rows]).mean(),
            log_score=self.log_score[rows].mean(),
        )


def cross_validate(
    model: SeverityModel, groups: Sequence[Mask], options: FitOptions, control: Control
) -> tuple[HeldOut, HeldOut] | None:
    """By the fit to all rows, and by the fit of each row's own group. None if time runs out."""
    derailed = model.sample.columns["derailed"]
    folds = min(options.folds, len(derailed))
    fold_of = np.random.default_rng(options.seed).permutation(len(derailed)) % folds
    pooled, own = (HeldOut(folds, *np.full((3, len(derailed)), np.nan)) for _ in range(2))
    for fold in range(folds):
        if control.expired():
            return None
        held = fold_of == fold
        try:
            estimates = model.estimate(~held, groups)
        except Unfittable:
            continue
        for number, (group, estimate) in enumerate(
            zip([model.everywhere(), *groups], estimates, strict=True)
        ):
            found, rows = own if number else pooled, group & held
            counts, others = model.counts(estimate, rows), group & ~held
            found.error[rows] = derailed[rows] - 1 - np.minimum(counts.mean_excess(), 1e130)
            found.constant_error[rows] = derailed[rows] - derailed[others if others.any() else ~held].mean()
            found.log_score[rows] = counts.log_probability(derailed[rows])
    return pooled, own
