"""Works that the flags of `window` add to an instance on a timetable, and that its result records."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from graphops.errors import InputError, Problem
from graphops.io.loading.crosschecks import cross_check, prepare
from graphops.io.loading.state import Loading
from graphops.schema.instance import Instance
from graphops.schema.messages import faults_of
from graphops.schema.network.network import Network
from graphops.schema.network.window import NetworkWindow, WindowOptions
from graphops.schema.network.works import Works
from graphops.schema.source import Place


def with_works_flags(instance: Instance, flags: Mapping[str, object]) -> Instance:
    """Give the instance the keys of `window` that were passed as flags."""
    if not flags:
        return instance
    if not isinstance(instance, Network):
        message = f"--{next(iter(flags))} is for a timetable, but this is a {instance.kind} instance"
        raise InputError(Problem(message, instance.source.file))
    own = instance.window.model_dump(by_alias=True) if isinstance(instance, NetworkWindow) else {}
    named = flags if own else Works.model_fields
    return _with_works(instance, own | dict(flags), {("window", key): f"--{key}" for key in named})


def with_recorded_works(instance: Instance, result: Mapping[str, Any]) -> Instance:
    """Give the instance the `works` that a result records, so that it is the one the result answers."""
    if not isinstance(instance, Network) or result.get("works") is None:
        return instance
    recast = _with_works(instance, result["works"], {("window",): "works"})
    if isinstance(instance, NetworkWindow) and recast.window != instance.window:
        warning = "the plan is checked against its own `works`, not the instance's `window`"
        recast.source.warnings.append(warning)
    return recast


def _with_works(instance: Network, given: object, flags: dict[Place, str]) -> NetworkWindow:
    if instance.replan_terms():
        raise instance.error(("replan",), "a window cannot be placed in a re-plan; take this key out")
    source = replace(instance.source, flags=instance.source.flags | flags, warnings=[])
    try:
        works = Works.model_validate(given, context=instance.reading())
    except ValidationError as error:
        faults = faults_of(error, given)
        raise InputError(source.locate(("window", *fault.place), fault.message) for fault in faults) from None
    options = instance.solve.model_dump(exclude_unset=True)
    if options.get("method") == "decompose":
        options["method"] = "sequential"
    keys = dict(instance.as_written) | {
        "kind": "network-window",
        "solve": WindowOptions(**options),
        "window": works,
    }
    keys.pop("replan", None)
    window = NetworkWindow.model_construct(instance.model_fields_set | {"window"}, **keys)
    window._source, window._works_added = source, True
    state = Loading(source)
    checked = cross_check(window, state)
    if state.problems:
        raise InputError(dict.fromkeys(state.problems))
    checked = prepare(checked)
    source.warnings = list(dict.fromkeys([*instance.source.warnings, *source.warnings]))
    assert isinstance(checked, NetworkWindow)
    return checked
