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
from graphops.schema.network.works import Possession, Works
from graphops.schema.source import Place, Source


def with_works_flags(instance: Instance, flags: Mapping[str, object]) -> Instance:
    """Give the instance the keys of `window` that were passed as flags."""
    if not flags:
        return instance
    if not isinstance(instance, Network):
        message = f"--{next(iter(flags))} is for a timetable, but this is a {instance.kind} instance"
        raise InputError(Problem(message, instance.source.file))
    if isinstance(instance, NetworkWindow) and instance.possessions:
        if other := next((key for key in flags if key != "trains"), None):
            raise instance.error(
                ("possessions",), f"--{other} is for one window; give it in this list instead"
            )
        return _with_train_rule(instance, flags["trains"], "--trains")
    window = instance.window if isinstance(instance, NetworkWindow) else None
    own = window.model_dump(by_alias=True, exclude_unset=True) if window else {}
    named = flags if own else Works.model_fields
    return _with_window(instance, own | dict(flags), {("window", key): f"--{key}" for key in named})


def with_recorded_works(instance: Instance, result: Mapping[str, Any]) -> Instance:
    """Give the instance the `works` that a result records, so that it is the one the result answers."""
    if isinstance(instance, Network) and result.get("works") is not None:
        key, recast = "works", _with_window(instance, result["works"], {("window",): "works"})
    elif isinstance(instance, NetworkWindow) and instance.possessions and result.get("trains") is not None:
        key, recast = "trains", _with_train_rule(instance, result["trains"], "trains")
    else:
        return instance
    if isinstance(instance, NetworkWindow) and recast.works != instance.works:
        own = "possessions" if instance.possessions else "window"
        recast.source.warnings.append(
            f"the plan is checked against its own `{key}`, not the instance's `{own}`"
        )
    return recast


def _with_train_rule(instance: NetworkWindow, rule: object, flag: str) -> NetworkWindow:
    source = replace(instance.source, flags=instance.source.flags | {("window", "trains"): flag}, warnings=[])
    first = instance.possessions[0].model_dump(by_alias=True, include=set(Works.model_fields))
    trains = _read_window(instance, first | {"trains": rule}, source).trains
    possessions = tuple(works.model_copy(update={"trains": trains}) for works in instance.possessions)
    return _with_works(instance, source, None, possessions)


def _with_window(instance: Network, given: object, flags: dict[Place, str]) -> NetworkWindow:
    if instance.replan_terms():
        raise instance.error(("replan",), "a window cannot be placed in a re-plan; take this key out")
    source = replace(instance.source, flags=instance.source.flags | flags, warnings=[])
    return _with_works(instance, source, _read_window(instance, given, source), ())


def _read_window(instance: Network, given: object, source: Source) -> Works:
    try:
        return Works.model_validate(given, context=instance.reading())
    except ValidationError as error:
        faults = faults_of(error, given)
        raise InputError(source.locate(("window", *fault.place), fault.message) for fault in faults) from None


def _with_works(
    instance: Network, source: Source, works: Works | None, possessions: tuple[Possession, ...]
) -> NetworkWindow:
    options = instance.solve.model_dump(exclude_unset=True)
    if options.get("method") == "decompose":
        options["method"] = "sequential"
    keys = dict(instance.as_written) | {
        "kind": "network-window",
        "solve": WindowOptions(**options),
        "window": works,
        "possessions": possessions,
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
