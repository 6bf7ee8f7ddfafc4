"""Lemma 1.1: if every cargo may simply wait, some plan refuses nobody."""

from graphops.network.rules.itinerary import Inspector
from graphops.network.rules.travel import expected_times
from graphops.schema.schedule import Network


def remarks(instance: Network) -> list[str]:
    """What `validate` adds."""
    expected = expected_times(instance, ((cargo.origin, cargo.destination) for cargo in instance.cargo))
    inspector = Inspector(instance)
    for cargo in instance.cargo:
        inspector.inspect(cargo, [], expected[cargo.origin, cargo.destination])
    if not inspector.violations:
        return ["A plan with no refusal is guaranteed (Lemma 1.1): every cargo may wait until the horizon."]
    count = len({broken.model_dump()["cargo"] for broken in inspector.violations})
    return [
        f"A plan with no refusal is not guaranteed (Lemma 1.1), though one may exist: {count:,} of "
        f"{len(instance.cargo):,} cargo may not wait until the horizon. "
        f"The first is {inspector.violations[0].message}."
    ]
