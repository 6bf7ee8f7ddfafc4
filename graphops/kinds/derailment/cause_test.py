"""The likelihood-ratio test of whether the causes differ."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from graphops.core.arrays import Mask
from graphops.core.control import Control
from graphops.schema.derailment.result import CauseTest, Link
from graphops.stats.basis import MaximumLikelihood, Unfittable
from graphops.stats.sample import Sample


def compare_causes(
    sample: Sample,
    causes: Sequence[str],
    estimate: Callable[[Sample], Sequence[MaximumLikelihood]],
    control: Control,
    link: Link | None = None,
) -> CauseTest:
    """Test one fit for each cause against one for all, with the same terms so that the models nest.

    `estimate` fits the regressions of the model to some rows. `link` is None for a model of severity.
    """
    columns = sample.columns

    def fit(rows: Mask) -> tuple[float, int]:
        parts = estimate(sample.part(rows))
        # θ counts as a parameter of every severity fit, also of one in which it came out at 0.
        dispersions = 1 if link is None else 0
        return sum(p.log_likelihood for p in parts), sum(len(p.coefficients) for p in parts) + dispersions

    separate = {}
    for cause in causes:
        if control.expired():
            return CauseTest(message="time ran out before the test")
        try:
            separate[cause] = fit(columns["cause"] == cause)
        except Unfittable:
            continue
    if len(separate) < 2:
        return CauseTest(causes=list(separate), message="fewer than two causes could be fitted")
    try:
        together = fit(np.isin(columns["cause"], np.array(list(separate), dtype=object)))
    except Unfittable as reason:
        return CauseTest(causes=list(separate), message=str(reason))
    gain, added = np.sum(list(separate.values()), axis=0) - together
    freedom = int(added)
    if freedom < 1:
        return CauseTest(causes=list(separate), message="the pooled terms already tell the causes apart")
    statistic = max(0.0, 2 * gain)
    return CauseTest(
        causes=list(separate),
        link=link,
        statistic=statistic,
        degrees_of_freedom=freedom,
        p_value=special.chdtrc(freedom, statistic),
    )
