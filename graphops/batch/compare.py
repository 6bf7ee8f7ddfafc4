"""`--check`: where a result departs from the subset of it in `expected.json`."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from graphops.errors import did_you_mean
from graphops.schema.claims import is_number

TOLERANCE = 1e-6
_LONGEST_VALUE = 80


def differences(expected: Mapping[str, Any], result: Mapping[str, Any]) -> list[str]:
    """A sentence for each expected figure that the result does not bear out."""
    figures = {key: value for key, value in expected.items() if key != "tolerance"}
    # A faster machine may prove what a slower one left open, and that is no regression.
    if "tolerance" in expected and (figures.get("status"), result.get("status")) == ("feasible", "optimal"):
        del figures["status"]
    return list(_compare(figures, result, "", expected.get("tolerance", TOLERANCE)))


def _compare(expected: Any, found: Any, place: str, tolerance: float) -> Iterator[str]:
    if isinstance(expected, Mapping) and isinstance(found, Mapping):
        for key, value in expected.items():
            inner = f"{place}.{key}" if place else key
            if key in found:
                yield from _compare(value, found[key], inner, tolerance)
            else:
                yield f"{inner}: expected {_shown(value)}, but there is no such key{did_you_mean(key, found)}"
    elif isinstance(expected, list) and isinstance(found, list):
        if len(expected) != len(found):
            yield f"{place}: expected a list of {len(expected)}, got one of {len(found)}"
        for index, pair in enumerate(zip(expected, found, strict=False)):
            yield from _compare(pair[0], pair[1], f"{place}[{index}]", tolerance)
    elif is_number(expected) and is_number(found):
        # No absolute floor: a probability of 1e-9 must not pass for one of 2e-9.
        if not abs(found - expected) <= tolerance * abs(expected) < float("inf"):
            off = f" (off by {abs(found / expected - 1):.2g}; tolerance {tolerance:g})" if expected else ""
            yield f"{place}: expected {_shown(expected)}, got {_shown(found)}{off}"
    elif type(expected) is not type(found) or expected != found:
        yield f"{place}: expected {_shown(expected)}, got {_shown(found)}"


def _shown(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."
