"""Instance keys that a command's flags set, or tables that they add rows to."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from graphops.io.files.tree import is_null
from graphops.schema.source import Place, Source


@dataclass(frozen=True)
class Override:
    """One flag's value for an instance key. It is checked as the key is, and errors name the flag."""

    flag: str
    place: tuple[str, ...]
    """Such as `("replan", "now")`."""
    value: Any
    """As it would stand in the instance. A `Path` counts from the working directory."""
    append: bool = False
    """For a table: these rows, or this file's, follow those given so far."""

    @property
    def given(self) -> Any:
        """The value as the loader takes it, with a path marked as the command line's."""
        return CommandLinePath(os.fspath(self.value)) if isinstance(self.value, os.PathLike) else self.value


class CommandLinePath(str):
    """A path that does not count from the instance's folder."""

    __slots__ = ()


@dataclass(frozen=True)
class ExtendedTable:
    """A table of the instance, and the flags that add rows to it."""

    own: Any
    added: tuple[Override, ...] = ()


def apply_overrides(
    given: Mapping[str, Any], overrides: Iterable[Override], source: Source
) -> Mapping[str, Any]:
    """Copy the instance's keys with the overrides in place, and note in `source` the flag of each."""
    for override in overrides:
        given = _with(given, override.place, override)
        if not override.append:
            source.flags[override.place] = override.flag
    return given


def _with(node: Any, place: Place, override: Override) -> Any:
    if not place:
        if not override.append:
            return override.given
        table = node if isinstance(node, ExtendedTable) else ExtendedTable([] if is_null(node) else node)
        return ExtendedTable(table.own, (*table.added, override))
    node = {} if is_null(node) else node
    if not isinstance(node, Mapping):
        return node  # the instance is at fault, and its check says so
    return {**node, place[0]: _with(node.get(place[0]), place[1:], override)}
