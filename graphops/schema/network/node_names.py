"""Stations by name: from what a person typed to the id of a node."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from functools import cached_property

from graphops.errors import did_you_mean
from graphops.schema.source import Fault, Place, Replacement

_LISTED = 6
_FORMATTED = re.compile(r"(\d+(?:[\s.,']\d{3})*)(?:[.,]00?)?")
_IGNORED = re.compile(r"[\u0300-\u036f\s\-\u00ad\u2010-\u2015\u2212]")
# Unicode does not split these into a letter and an accent.
_STROKED = str.maketrans("łøđħŧı", "lodhti")


def folded(name: str) -> str:
    """A name without its case, accents, hyphens and spaces."""
    return _IGNORED.sub("", unicodedata.normalize("NFKD", name.casefold())).translate(_STROKED)


def bare_digits(node: str) -> str | None:
    """An id that looks like a formatted whole number, without the formatting."""
    number = _FORMATTED.fullmatch(node)
    return re.sub(r"\D", "", number[1]) if number else None


class NodeNames:
    """Finds a node by its id, or else by its name."""

    def __init__(self, ids: Iterable[str], names: Mapping[str, str | None]) -> None:
        self._ids = dict.fromkeys(ids)
        self._names = {node: name for node, name in names.items() if name}

    def find(self, typed: str) -> str | None:
        """The id of the one node that is meant; None if there are several, or none."""
        if typed in self._ids:
            return typed
        fitting = self._by_name.get(folded(typed), ())
        return fitting[0] if len(fitting) == 1 else None

    def complaint(self, typed: str) -> str:
        """Why `find` gave nothing, with the nodes that may have been meant."""
        key = folded(typed)
        if fitting := self._by_name.get(key):
            return f'"{typed}" is the name of {len(fitting)} nodes; give one by id: {self._listed(fitting)}'
        if not self._names:
            return f'"{typed}" is on no leg{did_you_mean(typed, self._ids)}'
        alike = [name for name in self._by_name if key and name.startswith(key)]
        alike = alike or [name for name in self._by_name if len(key) > 3 and key in name]
        alike = sorted(alike, key=len) or get_close_matches(key[:200], self._by_name, 3, 0.75)
        nodes = [node for name in alike for node in self._by_name[name]]
        hint = f"; did you mean {self._listed(nodes)}?" if nodes else did_you_mean(typed, self._ids)
        return f'"{typed}" is neither the id nor the name of a node{hint}'

    def resolve(self, place: Place, typed: str | tuple[str, ...] | None) -> Iterator[Replacement | Fault]:
        """What `Instance.resolve_names` yields for a value that holds one node, or a sequence of them."""
        given = (typed,) if isinstance(typed, str) else typed or ()
        if all(node in self._ids for node in given):
            return
        found = tuple(map(self.find, given))
        if None not in found:
            yield Replacement(place, found[0] if isinstance(typed, str) else found)
        for text, node in zip(given, found, strict=True):
            if node is None:
                yield Fault(place, self.complaint(text))

    def label(self, node: str) -> str:
        """A node as a message names it: in quotes, by name where it has one."""
        return f'"{self.name(node)}"'

    def name(self, node: str) -> str:
        """Its id, if it has no name."""
        return self._names.get(node, node)

    @cached_property
    def _by_name(self) -> dict[str, list[str]]:
        nodes = defaultdict(list)
        for node, name in self._names.items():
            nodes[folded(name)].append(node)
        return dict(nodes)

    def _listed(self, nodes: list[str]) -> str:
        named = [f'"{self._names[node]}" (id {node})' for node in nodes[:_LISTED]]
        named += [f"{len(nodes) - _LISTED} more"] * (len(nodes) > _LISTED)
        return " or ".join(filter(None, (", ".join(named[:-1]), named[-1])))
