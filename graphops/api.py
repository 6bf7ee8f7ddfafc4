"""The public Python API: what the commands do, as functions."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from graphops.schema.instance import Instance

    Loadable = Instance | Mapping[str, Any] | str | PathLike[str]


def load(source: Loadable) -> Instance:
    """Read and check an instance: a YAML or JSON file, a folder with `instance.yaml`, or a mapping.

    Raises InputError, with every problem found. Pass what it returns to `solve` or `verify`;
    of its attributes, only `kind` and `name` are public.
    """
    from graphops.io.loading import load_instance

    return load_instance(source)


def solve(instance: Loadable, **options: Any) -> dict[str, Any]:
    """Solve an instance, and return the result that its command writes as JSON.

    `options` are the keys of the instance's `solve:` mapping, such as `time_limit`, and override it.
    """
    from graphops.core.control import Control
    from graphops.solving import solve_instance

    control = Control()
    return solve_instance(load(instance).with_options(**options), control).to_json()


def verify(instance: Loadable, result: Mapping[str, Any] | str | PathLike[str]) -> dict[str, Any]:
    """Check a plan, given as a result or the path of one, against every rule, and recompute its cost."""
    from graphops.solving import verify_result

    return verify_result(instance, result)[1].to_json()
