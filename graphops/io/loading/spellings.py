"""Ids that are typed in two ways, and so name two things where one was meant."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any
from unicodedata import normalize

from graphops.io.loading.fields import Key
from graphops.schema.messages import show
from graphops.schema.source import Fault

_EXEMPT = ("id", "name", "origin", "destination")
"""The first two refer to nothing. The others are looked up among the nodes, where case may not matter."""
_ENDS = ("from", "to")
_SHOWN = 3


def twin_spellings(columns: Mapping[str, list[Any]], keys: Mapping[str, Key]) -> Iterator[Fault]:
    """A warning for ids in one column that differ only in case, in a final dot, or invisibly."""
    names = [name for name in columns if keys[name].is_text and name not in _EXEMPT]
    ends = [name for name in names if name in _ENDS]
    for group in (ends, *([name] for name in names if name not in ends)):
        ids = dict.fromkeys(chain.from_iterable(columns[name] for name in group))
        first: dict[str, str] = {}
        twins = [
            (met, text) for text in ids if text and (met := first.setdefault(_plain(text), text)) != text
        ]
        for pair in twins[:_SHOWN]:
            usual, odd = sorted(pair, key=lambda text: -sum(columns[name].count(text) for name in group))
            place = min((columns[name].index(odd), name) for name in group if odd in columns[name])
            alike = ", which looks alike" if normalize("NFKC", odd) == normalize("NFKC", usual) else ""
            message = (
                f"{show(odd)} is another id than {show(usual)}{alike}; if they are one, spell them alike"
            )
            yield Fault(place, message, warning=True)


def _plain(text: str) -> str:
    return normalize("NFKC", text).casefold().removesuffix(".")
