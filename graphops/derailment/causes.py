"""The likelihood-ratio test of whether the causes differ."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from graphops.arrays import Mask
from graphops.control import Control
from graphops.regression.basis import MaximumLikelihood, Unfittable
from graphops.regression.columns import take
from graphops.regression.sample import Design, Sample
from graphops.regression.selection import ChosenTerms
from graphops.schema.derail_fit_result import CauseTest, Link


def compare_causes(
    pooled: ChosenTerms,
    causes: Sequence[str],
    estimate: Callable[[Design], MaximumLikelihood],
    control: Control,
    link: Link | None = None,
) -> CauseTest:
    """Each cause is refitted with the pooled terms: the test needs nested models on the same rows."""
    columns = pooled.sample.columns

    def fit(rows: Mask) -> MaximumLikelihood:
        return estimate(Design(pooled.terms, Sample(take(columns, rows))))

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
    # θ counts as a parameter of every severity fit, also of one in which it came out at 0.
    theta = 0 if link else 1
    freedom = sum(len(e.coefficients) + theta for e in separate.values()) - len(together.coefficients) - theta
    if freedom < 1:
        return CauseTest(causes=list(separate), message="the pooled terms already tell the causes apart")
    statistic = max(0.0, 2 * (sum(e.log_likelihood for e in separate.values()) - together.log_likelihood))
    return CauseTest(
        causes=list(separate),
        link=link,
        statistic=statistic,
        degrees_of_freedom=freedom,
        p_value=special.chdtrc(freedom, statistic),
    )
