"""Puts what pydantic finds wrong with a value into plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from graphops.errors import did_you_mean
from graphops.schema.notation import Unreadable
from graphops.schema.source import Fault, Place

MISSING = "is required, but not given"

_EXPECTED = {
    "float": "a number",
    "int": "a whole number",
    "bool": "yes or no",
    "string": "text",
    "tuple": "a list",
    "list": "a list",
    "set": "a list",
    "dict": "a mapping of keys to values",
    "model": "a mapping of keys to values",
    "datetime": "a date and time",
    "path": "a path",
}
_BOUNDS = {
    "greater_than": ("gt", "small", "more than {}"),
    "greater_than_equal": ("ge", "small", "{} or more"),
    "less_than": ("lt", "large", "less than {}"),
    "less_than_equal": ("le", "large", "{} or less"),
}
_NO_VALUE = {"na", "n/a", "#n/a", "nan", "none", "null", "-", "--", "–", "—", "?"}
_ENDLESS = {"inf", ".inf", "+inf", "infinity", "∞", "unlimited"}


def show(value: Any) -> str:
    """Quote a value for a message: short, and on one line."""
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None:
        return "an empty value"
    if isinstance(value, int) and abs(value) > 10**80:
        return "a number"
    text = str(value)
    text = text if len(text) <= 80 else f"{text[:77]}..."
    return '"' + "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text) + '"'


def faults_of(error: ValidationError, given: Any, place: Place = ()) -> Iterator[Fault]:
    """Yield one fault for each bad value that `error` found in `given`, which stands at `place`."""
    found: dict[Place, list[tuple[Any, Any]]] = {}
    for detail in error.errors(include_url=False):
        path, value = _follow(detail["loc"], given, detail["type"] == "missing")
        found.setdefault(path, []).append((detail, value))
    # A union fails once for each of its forms; the form that got furthest is the one that was meant.
    parents = {path[:depth] for path in found for depth in range(len(path))}
    for path, failures in found.items():
        telling = [failure for failure in failures if not failure[0]["type"].endswith("_type")]
        if telling or path not in parents:
            yield Fault((*place, *path), _explain(*(telling or failures)[0]))


def _follow(loc: Place, value: Any, missing: bool) -> tuple[Place, Any]:
    """The part of pydantic's path that is in the input, without its names for a union's forms."""
    path: list[str | int] = []
    for step in loc:
        in_list = isinstance(value, list | tuple) and isinstance(step, int) and step < len(value)
        if in_list or (isinstance(value, Mapping) and step in value):
            path.append(step)
            value = value[step]
    return (*path, *(loc[-1:] if missing else ())), value


def _explain(detail: Mapping[str, Any], value: Any) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    if kind == "missing":
        return MISSING
    if kind == "extra_forbidden":
        return "is not a known key"
    shown = show(value)
    if kind in ("value_error", "assertion_error"):
        cause = context.get("error")
        if not isinstance(cause, Unreadable):
            return str(cause)
        word = str(value).casefold()
        hint = "; if there is no value, leave it empty" if word in _NO_VALUE else ""
        hint += "; for no limit, leave it out" if word in _ENDLESS else ""
        return f"{shown} {cause}{hint}"
    if kind in _BOUNDS:
        key, size, expected = _BOUNDS[kind]
        return f"{shown} is too {size}; expected {expected.format(format(context[key], 'g'))}"
    if kind == "literal_error":
        choices = context["expected"].replace("'", "")
        hint = did_you_mean(str(value), choices.replace(" or ", ", ").split(", "))
        return f"{shown} is not a choice here; expected {choices}{hint}"
    if kind == "string_too_short":
        return f"{shown} has an empty part" if str(value).strip() else "is empty; expected an id"
    if kind in ("too_short", "too_long"):
        word, key = ("least", "min_length") if kind == "too_short" else ("most", "max_length")
        return f"has {context['actual_length'] or 'no'} entries; expected at {word} {context[key]}"
    if kind == "finite_number":
        return f"{shown} is not a finite number"
    if expected_type := _EXPECTED.get(kind.split("_")[0]):
        return f"expected {expected_type}, but found {shown}"
    return f"{shown} cannot be used: {detail['msg'][:1].lower()}{detail['msg'][1:]}"


def unknown_key(key: object, known: list[str], noun: str = "key") -> str:
    """Say that `key` is not one of the `known` ones, and which may have been meant. `noun` is its sort."""
    hint = did_you_mean(str(key), known) or f"; expected one of {', '.join(known)}"
    return f"{show(key)} is not a known {noun}{hint}"
