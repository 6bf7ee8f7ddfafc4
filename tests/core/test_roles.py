"""The table of kinds names its parts in text, which no type checker follows."""

import inspect

import pytest

from graphops.core import roles
from graphops.core.kinds import KINDS

FUNCTIONS = ("solve", "declines", "verify", "recast", "model", "remarks", "relocate")
MODULES = {"presenter": ("summary", "tables"), "pictures": ("sections",)}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_each_part_takes_the_arguments_of_its_role(kind):
    def protocol(role):
        return getattr(roles, f"{role.title()}Role")

    pairs = [(kind.part(role), protocol(role).__call__) for role in FUNCTIONS if getattr(kind, role)]
    for role, names in MODULES.items():
        pairs += [(getattr(kind.part(role), name), getattr(protocol(role), name)) for name in names]
    for part, wanted in pairs:
        _, *arguments = inspect.signature(wanted).parameters
        assert inspect.signature(part).bind(*arguments)
