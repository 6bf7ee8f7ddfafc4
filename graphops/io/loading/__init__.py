"""Loads an instance: from its files, or a caller's mapping, to a checked model.

The settings that give values their meaning are read first. `sections` then walks the other keys and reads
each table (`tables`), pydantic validates the whole, and `crosschecks` runs the kind's own checks. Problems
gather in a `state.Loading`, so that the user hears of all of them at once.
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from graphops.core.kinds import KINDS
from graphops.errors import InputError, did_you_mean
from graphops.io.files.encoding import Guess
from graphops.io.files.limits import (
    INSTANCE_BYTES,
    NESTING,
    TOO_DEEP,
    file_digest,
    paused_gc,
    read_bytes,
    refuse,
)
from graphops.io.files.tables import TABLE_SUFFIXES
from graphops.io.files.tree import INSTANCE_FILES, is_null, parse_tree
from graphops.io.loading.crosschecks import cross_check, cross_check_damaged, expand, prepare
from graphops.io.loading.fields import Key, keys_of
from graphops.io.loading.layout import check_named_columns
from graphops.io.loading.overrides import Override, apply_overrides
from graphops.io.loading.period import has_trains, recorded_period, with_period
from graphops.io.loading.sections import gather
from graphops.io.loading.state import Loading
from graphops.io.loading.unknown_columns import account_for_unused
from graphops.schema.instance import FORMAT, Instance
from graphops.schema.messages import faults_of, show
from graphops.schema.notation import Unreadable, in_utc
from graphops.schema.source import Source

Loadable = Instance | Mapping[str, Any] | str | PathLike[str]


def load_instance(given: Loadable, overrides: Sequence[Override] = ()) -> Instance:
    """Read and check an instance, or raise one InputError with all that is wrong with it."""
    if isinstance(given, Instance):
        return given
    return _load(given, overrides, {})


def load_as_recorded(given: Loadable, result: Mapping[str, Any]) -> Instance:
    """Read the instance that a result answers: a train plan, for the period that it records."""
    period = recorded_period(result)
    if not isinstance(given, Instance):
        return _load(given, (), period)
    old, own = (
        given.source,
        {"start": given.start and str(given.start), "horizon": getattr(given, "horizon", 0)},
    )
    if old.keys is None or period.items() <= own.items():
        return given
    source = Source(old.file, old.folder, old.files[: bool(old.file)], tree=old.tree)
    with paused_gc():
        return _build(old.keys, Loading(source), (), period)


def _load(given: object, overrides: Sequence[Override], recorded: Mapping[str, Any]) -> Instance:
    with paused_gc():
        if isinstance(given, Mapping):
            return _build(_plain(given), Loading(Source()), overrides, recorded)
        if not isinstance(given, str | PathLike):
            raise InputError(f"expected the path of an instance, or a mapping, but found {show(given)}")
        return _load_file(Path(given), overrides, recorded)


def _load_file(
    given: Path, overrides: Sequence[Override], recorded: Mapping[str, Any], nested: bool = False
) -> Instance:
    path = instance_file(given)
    guesses: list[Guess] = []
    tree, problems = parse_tree(read_bytes(path, INSTANCE_BYTES), str(path), guesses)
    if not isinstance(tree, Mapping):
        found = "is empty" if is_null(tree) else "is not an instance"
        raise refuse(f"{found}; expected YAML or JSON keys and values, such as `kind: schedule`", path)
    state = Loading(Source(str(path), path.parent, [path], tree=tree), problems, guesses=guesses)
    return _build(tree, state, overrides, recorded, nested)


def instance_file(path: Path) -> Path:
    """Find the file that a path stands for: itself, or the instance in it if it is a folder."""
    if not os.path.isdir(path):
        if path.suffix.lower() in TABLE_SUFFIXES:
            raise refuse("is a table; expected the instance (YAML or JSON) that names it", path)
        return path
    for name in INSTANCE_FILES:
        if os.path.lexists(path / name):
            return path / name
    raise refuse("holds no instance.yaml; `graphops example KIND DIR` writes one to start from", path)


def _plain(value: Any, depth: int = 1) -> Any:
    """A caller's data in the shapes that a file gives."""
    if isinstance(value, str | float):
        return value
    if isinstance(value, BaseModel):
        value = value.model_dump(by_alias=True, exclude_unset=True)
    if not isinstance(value, Mapping | list | tuple):
        if isinstance(value, int) and value.bit_length() > 1000:
            raise InputError("the instance holds a number with hundreds of digits")
        return os.fspath(value) if isinstance(value, PathLike) else value
    if depth > NESTING:
        raise InputError(f"the instance {TOO_DEEP}")
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    return [_plain(item, depth + 1) for item in value]


def _build(
    given: Mapping[str, Any],
    state: Loading,
    overrides: Sequence[Override],
    recorded: Mapping[str, Any],
    nested: bool = False,
) -> Instance:
    """Check the keys `given`. A train plan takes the period that is `recorded` in place of its own.

    A `nested` instance is named by another, and may name none itself.
    """
    given = apply_overrides(given, overrides, state.source)
    model = _model(given, state)
    if nested and model.further_files is not Instance.further_files:
        state.report(("kind",), f"a {given['kind']} instance cannot be part of another")
        raise InputError(state.problems)
    given = with_period(model, given, state)
    if has_trains(given):
        given = state.source.keys = {**given, **recorded}
        state.source.flags |= {(key,): f"the result's {key}" for key in recorded}
    _read_settings(model, given, state)
    state.named = list(model.named_columns(lambda name: _peek(keys_of(model)[name], given, state)))
    gathered = gather(model, given, (), state)
    check_named_columns(state)
    try:
        instance = model.model_validate(gathered, context=state.reading)
    except ValidationError as error:
        for fault in faults_of(error, gathered):
            # What was found wrong with a file or a misspelt key is not reported again as missing.
            if not any(fault.place[: len(place)] == place for place in state.unknown):
                state.report(fault.place, fault.message)
        if not state.problems:
            raise
    if state.problems:
        cross_check_damaged(model, gathered, state)
    else:
        instance._source = state.source
        instance = expand(instance, state)
        instance = instance if state.problems else cross_check(instance, state)
    if not state.problems:
        account_for_unused(instance, state)
        for path in instance.further_files(_load_part):
            state.record((), file_digest(path), path)
    state.finish()
    return prepare(instance)


def _peek(key: Key, given: Mapping[str, Any], state: Loading) -> Any:
    """A key's value, ahead of the tables; its default if it is bad, which is reported with the other keys."""
    with suppress(ValidationError):
        if not key.is_absent(given.get(key.name)):
            return key.convert(given[key.name], state.reading)
    return key.default()


def _load_part(path: Path) -> Instance:
    """Load an instance that another one names. It may name no others, so nothing can loop."""
    return _load_file(path, (), {}, nested=True)


def _model(given: Mapping[str, Any], state: Loading) -> type[Instance]:
    kind = given.get("kind")
    kinds = f"expected one of {', '.join(KINDS)}"
    if is_null(kind):
        typed = next((key for key in given if did_you_mean(key, ["kind"])), "kind")
        found = "" if typed == "kind" else f" (the instance has {show(typed)})"
        state.report(("kind",), f"is required, but not given{found}; {kinds}")
    elif not isinstance(kind, str) or kind not in KINDS:
        commanded = [name for name in KINDS if KINDS[name].command == kind]
        hint = f"; expected {' or '.join(commanded)}" if commanded else did_you_mean(str(kind), KINDS)
        state.report(("kind",), f"{show(kind)} is not a known kind{hint or f'; {kinds}'}")
    elif "status" in given and "run" in given:
        state.report((), "is a result; expected an instance")
    elif (version := str(given.get("version"))).isdecimal() and float(version) > FORMAT:
        message = f"{show(version)} is newer than this graphops, which reads up to version {FORMAT}"
        state.report(("version",), message)
    else:
        model: type[Instance] = KINDS[kind].part("instance")
        return model
    raise InputError(state.problems)


def _read_settings(model: type[Instance], given: Mapping[str, Any], state: Loading) -> None:
    """Read the keys that give other values their meaning. Without them no table can be judged."""
    keys, sound = keys_of(model), True
    for name in ("version", "encoding", "times", "decimal", "date_order", "time_unit", "timezone", "start"):
        key, value = keys[name], given.get(name)
        try:
            setting = key.default() if key.is_absent(value) else key.convert(value, state.reading)
        except ValidationError as error:
            state.report((name,), next(faults_of(error, [value])).message)
            sound &= name in ("version", "time_unit")
        else:
            setattr(state if name in ("version", "encoding", "times") else state.reading, name, setting)
    if state.reading.start and state.reading.timezone:
        try:
            in_utc(state.reading.start, state.reading.timezone)
        except Unreadable as error:
            state.report(("start",), f"{show(given['start'])} {error}")
            sound = False
    if not sound:
        raise InputError(state.problems)
    if "horizon" in keys:
        with suppress(ValidationError):  # it is reported with the other keys
            state.horizon = keys["horizon"].convert(given.get("horizon"), state.reading) or 0.0
