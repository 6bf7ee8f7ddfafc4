"""`expected.json`: the figures that `run --update` keeps of a result, and `run --check` compares."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from graphops.core.kinds import KINDS
from graphops.errors import InputError, Problem, did_you_mean
from graphops.io.files import atomic
from graphops.io.files.documents import read_json
from graphops.report.json_text import json_text
from graphops.schema.claims import is_number

FILE = "expected.json"
TOLERANCE = 1e-6
_LONGEST_VALUE = 80


def read(path: Path) -> dict[str, Any]:
    """Read the expected figures; there are none if the file does not exist."""
    if not path.exists() and not path.is_symlink():
        return {}
    expected = read_json(path)
    if not isinstance(expected, dict):
        raise InputError(Problem("expected a JSON object with some of the result's keys", str(path)))
    tolerance = expected.get("tolerance", TOLERANCE)
    if not is_number(tolerance) or not 0 <= tolerance < math.inf:
        message = f"{tolerance!r} is not a number of 0 or more"
        raise InputError(Problem(message, str(path), column="tolerance"))
    return expected


def update(path: Path, result: Mapping[str, Any]) -> bool:
    """Write the result's figures and return True, unless the file has them already and nothing false."""
    figures = lasting_figures(result)
    old: dict[str, Any] = {}
    with suppress(InputError):
        old = read(path)
    if "tolerance" in old and old.get("status") != "feasible":  # so it came from the user, not from a gap
        figures["tolerance"] = max(old["tolerance"], figures.get("tolerance", 0))
    same_terms = all(old.get(key) == figures.get(key) for key in ("status", "tolerance"))
    if same_terms and not (differences(figures | {"tolerance": TOLERANCE}, old) or differences(old, result)):
        return False
    atomic.check_writable(path)
    atomic.write_text(path, json_text(figures))
    return True


def lasting_figures(result: Mapping[str, Any]) -> dict[str, Any]:
    """The figures that every equally good plan shares, and a tolerance if this one is not proven best."""
    kind = KINDS[result["kind"]]
    paths = kind.calculated if result["status"] == "ok" else kind.counts
    for count, weighted in kind.weighted_counts:
        if result.get(weighted) not in (None, result.get(count)):
            paths = tuple(weighted if path == count else path for path in paths)
    figures: dict[str, Any] = {}
    for path in ("status", "objective", *(paths if result["status"] != "infeasible" else ())):
        _copy(result, figures, path.split("."))
    if result["status"] == "feasible":
        figures["tolerance"] = _tolerance(result.get("gap"))
    return figures


def _copy(source: Mapping[str, Any], target: dict[str, Any], path: list[str]) -> None:
    for key in source if path[0] == "*" else [path[0]]:
        value = source.get(key)
        if len(path) > 1 and isinstance(value, Mapping):
            _copy(value, target.setdefault(key, {}), path[1:])
        elif len(path) == 1 and value is not None:
            target[key] = value


def _tolerance(gap: float | None) -> float:
    """The gap, rounded up: it lets in every better plan, and as much the other way for a slower machine."""
    if gap is None or gap <= TOLERANCE:
        return TOLERANCE
    step = 10.0 ** (math.floor(math.log10(gap)) - 1)
    return float(f"{(math.floor(gap / step) + 1) * step:.2g}")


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
