"""If every lot may simply wait, some plan refuses nobody (the source's Lemma 1.1)."""

from graphops.kinds.network.check.costs import recount
from graphops.kinds.network.check.rules import broken_rules
from graphops.kinds.network.check.timetable import Railway
from graphops.schema.network.schedule import Network


def remarks(instance: Network) -> list[str]:
    """What `validate` adds. In a re-plan, cargo is on its way and cannot simply wait."""
    if instance.replan_terms() is not None:
        return []
    railway = Railway(instance)
    waits = zip(instance.cargo, recount(railway, [(cargo, []) for cargo in instance.cargo]), strict=True)
    obstacles = [broken[0] for cargo, found in waits if (broken := broken_rules(railway, cargo, [], found))]
    if not obstacles:
        return ["A plan with no refusal is guaranteed: every lot may wait until the horizon."]
    return [
        f"A plan with no refusal is not guaranteed, though one may exist: {len(obstacles):,} of "
        f"{len(instance.cargo):,} lots may not wait until the horizon. The first is {obstacles[0].message}."
    ]
