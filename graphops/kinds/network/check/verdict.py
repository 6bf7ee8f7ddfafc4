"""The verdict on a plan, and what `validate` can say before there is one."""

from collections.abc import Iterable, Mapping, Sequence

from graphops.kinds.network.check.audit import Audit
from graphops.kinds.network.check.costs import Costs
from graphops.kinds.network.check.figures import check_figures
from graphops.kinds.network.check.past import Past, governing_terms
from graphops.kinds.network.check.plan import Rides, Stated, match_plan
from graphops.kinds.network.check.reasons import check_reasons
from graphops.kinds.network.check.rules import broken_rules
from graphops.kinds.network.check.timetable import Timetable
from graphops.schema.claims import Claims
from graphops.schema.network.network import Network
from graphops.schema.network.schedule import Schedule
from graphops.schema.result import Verdict, Violation


def verify(instance: Network, result: Stated) -> Verdict:
    """Check a result of `schedule` or `replan`."""
    instance = _without_completed(instance, result)
    audit = Audit(instance, result)
    return verdict_of(audit, stated_claims(audit, result))


def _without_completed(instance: Network, result: Stated) -> Network:
    """Set aside the lots that were delivered before the start, unless the result plans them all the same."""
    own, record = instance.replan_terms(), result.get("replan")
    if not (
        isinstance(instance, Schedule)
        and ((own and own.rolled) or (isinstance(record, Mapping) and record.get("rolled")))
    ):
        return instance
    printed = Timetable(instance)
    plan = match_plan(printed, result)
    past = Past(printed, governing_terms(instance, plan.recorded))
    completed = past.completed()
    if past.terms is not own:
        # The record no longer holds their itineraries, so only the plans before it can bear these out.
        stated = result.get("completed")
        listed = {printed.lot_of.get(str(lot)) for lot in stated} if isinstance(stated, list) else set()
        completed |= {lot for lot in listed if lot is not None and lot not in past.old_legs}
    names = printed.lot_id[sorted(completed.difference(plan.lots))].tolist()
    return (
        instance.after_completing(names, past.change_cost)
        if past.terms is own
        else instance.setting_aside(completed=names)
    )


def stated_claims(audit: Audit, result: Stated, closed: Sequence[int] = ()) -> Claims:
    """Judge the figures and reasons that every network result has. `closed` holds rows that works shut."""
    claims = Claims(absolute=1e-9)
    if audit.figures["objective"] is not None:
        check_figures(audit, result, claims)
        check_reasons(audit, closed, claims)
    return claims


def verdict_of(audit: Audit, claims: Claims, further: Iterable[Violation] = ()) -> Verdict:
    """Put together what was found, with any violations of a kind's `further` rules."""
    return claims.verdict(audit.instance.kind, [*audit.violations, *further], **audit.figures)


def remarks(instance: Network) -> list[str]:
    """Say whether some plan must refuse nobody, as it does if every lot may wait (the thesis's Lemma 1.1)."""
    if instance.replan_terms() is not None:
        return []  # cargo that is on its way cannot simply wait
    lots = range(len(instance.cargo))
    broken = broken_rules(Costs(Rides(Timetable(instance), lots, [[] for _ in lots])))
    if not broken:
        return ["A plan with no refusal is guaranteed: every lot may wait until the horizon."]
    return [
        f"A plan with no refusal is not guaranteed, though one may exist: {len(broken):,} of "
        f"{len(lots):,} lots may not wait until the horizon. The first is {broken[min(broken)][0].message}."
    ]
