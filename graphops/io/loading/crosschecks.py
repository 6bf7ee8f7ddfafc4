"""Runs an instance's own checks, even when some of its values are bad, so that errors come all at once."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from pydantic import BaseModel, ValidationError

from graphops.io.loading.fields import STAND_IN, keys_of
from graphops.io.loading.state import Damage, Loading
from graphops.schema.instance import Instance
from graphops.schema.source import Fault, Place, Replacement

_MOST_FAULTS = 200
_NOT_A_NUMBER = re.compile(r"\bnan\b")
_QUOTED = re.compile(r'"([^"]*)"')


def expand(instance: Instance, state: Loading) -> Instance:
    """Return the instance with the rows that follow from others, or report why there are none."""
    found = list(instance.expand())
    _report((fault for fault in found if isinstance(fault, Fault)), state)
    expanded: Instance = _replaced(instance, [each for each in found if isinstance(each, Replacement)])
    return expanded


def cross_check(instance: Instance, state: Loading) -> Instance:
    """Report the instance's faults, and return it with ids in place of names."""
    instance, faults = _resolved(instance)
    _report(faults, state)
    return instance


def _report(faults: Iterable[Fault], state: Loading) -> None:
    for fault in faults:
        if fault.warning:
            state.warn(state.source.locate(fault.place, fault.message), fault.strict_from)
        else:
            state.report(fault.place, fault.message)
            if state.full:
                break


def prepare(instance: Instance) -> Instance:
    """The checked instance as the methods take it, which remembers how it was written."""
    prepared = instance.prepared()
    if prepared is not instance:
        prepared._written = instance
    return prepared


def _resolved(instance: Instance) -> tuple[Instance, Iterator[Fault]]:
    replacements: list[Replacement] = []
    faults: list[Fault] = []
    unresolved: set[Place] = set()
    for found in instance.resolve_names():
        if isinstance(found, Replacement):
            replacements.append(found)
            continue
        faults.append(found)
        if not found.warning:
            unresolved.add(found.place)
        if len(unresolved) > _MOST_FAULTS:
            return instance, iter(faults)
    instance = _replaced(instance, replacements)
    return instance, chain(faults, (fault for fault in instance.faults() if fault.place not in unresolved))


def cross_check_damaged(model: type[Instance], gathered: Mapping[str, Any], state: Loading) -> None:
    """Check the `gathered` keys, some of them bad, for faults that would remain however those were mended."""
    if state.full or any(place[0] != "solve" for place in state.unknown):
        return
    if any((table,) in state.damaged for table in model.expanded_from):
        return
    # The checks were written for sound values. If a stand-in trips one, the known errors are still shown.
    with suppress(Exception):
        instance = _patched(model, gathered, state)
        instance._source, known = state.source, len(state.problems)
        instance = expand(instance, state)
        if len(state.problems) > known:
            return
        for fault in islice(_resolved(instance)[1], _MOST_FAULTS):
            if not fault.warning and _is_certain(fault, state):
                state.report(fault.place, fault.message)
            if state.full:
                return


def _patched(model: type[BaseModel], given: Mapping[str, Any], state: Loading) -> Any:
    """Build the model unchecked, with stand-ins for its bad numbers."""
    values = {}
    for name, key in keys_of(model).items():
        if name not in given and not key.required:
            continue
        try:
            values[key.attribute] = key.convert(given.get(name), state.reading)
        except ValidationError:
            section = key.forms[0].model
            if name in ("solve", "name", "version"):
                continue
            if section and isinstance(given.get(name), Mapping):
                values[key.attribute] = _patched(section, given[name], state)
            elif key.is_numeric:
                values[key.attribute] = key.stand_in()
            else:
                raise  # this value has no harmless stand-in
    return model.model_construct(**values)


def _is_certain(fault: Fault, state: Loading) -> bool:
    if STAND_IN in fault.message or _NOT_A_NUMBER.search(fault.message):
        return False
    for table, damage in state.damaged.items():
        if fault.place[: len(table)] == table:
            return _is_clear_of(damage, fault.place[len(table) :], fault.message)
    return True


def _is_clear_of(damage: Damage, place: Place, message: str) -> bool:
    """Whether a fault in a damaged table has nothing to do with the damage."""
    if not place or not isinstance(place[0], int):
        return False
    row, keys = damage.rows[place[0]], keys_of(damage.rows[0].__class__)
    key = keys.get(str(place[1])) if len(place) > 1 else None
    bad = damage.columns.get(place[0])
    if bad is not None and (key is None or not key.is_text or key.name in bad):
        return False
    own = getattr(row, key.attribute) if key else None
    mentioned = {text for text in _QUOTED.findall(message.partition("; did you mean")[0]) if text != own}
    cells = (cell for index in damage.columns for cell in vars(damage.rows[index]).values())
    return not any(isinstance(cell, str) and cell in mentioned for cell in cells)


def _replaced(node: Any, replacements: Iterable[Replacement], depth: int = 0) -> Any:
    """Copy a frozen `node` with the new values in their places. What does not change is shared."""
    within: dict[Any, list[Replacement]] = {}
    for replacement in replacements:
        if len(replacement.place) == depth:
            node = replacement.value
        else:
            within.setdefault(replacement.place[depth], []).append(replacement)
    if not within:
        return node
    if isinstance(node, BaseModel):
        changed = {keys_of(type(node))[name].attribute: inner for name, inner in within.items()}
        update = {name: _replaced(getattr(node, name), inner, depth + 1) for name, inner in changed.items()}
        return node.model_copy(update=update)
    copy: Any = dict(node) if isinstance(node, dict) else list(node)
    for step, inner in within.items():
        copy[step] = _replaced(node[step], inner, depth + 1)
    return tuple(copy) if isinstance(node, tuple) else copy
