"""The verdict on a plan: the rules that it breaks, and the claims that it does not bear out."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from graphops.kinds.network.check.audit import Audit
from graphops.kinds.network.check.figures import check_figures
from graphops.kinds.network.check.reasons import check_reasons
from graphops.schema.claims import Claims
from graphops.schema.network.schedule import Network
from graphops.schema.result import Verdict, Violation


def verify(instance: Network, result: Mapping[str, Any]) -> Verdict:
    """Check a result of `schedule` or `replan`."""
    audit = Audit(instance, result)
    return verdict_of(audit, stated_claims(audit, result))


def stated_claims(audit: Audit, result: Mapping[str, Any], closed: Collection[int] = ()) -> Claims:
    """Judge the figures and reasons that every network result has. `closed` holds rows that works shut."""
    claims = Claims(absolute=1e-9)
    if audit.figures["objective"] is not None:
        check_figures(audit, result, claims)
        check_reasons(audit, closed, claims)
    return claims


def verdict_of(audit: Audit, claims: Claims, further: Iterable[Violation] = ()) -> Verdict:
    """Put together what was found, with any violations of a kind's further rules."""
    return Verdict(
        kind=audit.instance.kind,
        violations=[*audit.violations, *further],
        differences=claims.differences,
        unchecked=claims.unchecked,
        **audit.figures,
    )
