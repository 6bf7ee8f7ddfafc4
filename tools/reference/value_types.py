"""A field's type in the words of the manual, such as "duration" or "list of id"."""

from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from graphops.io.loading.fields import Form, forms_of
from graphops.schema import values

Link = Callable[[type[BaseModel]], str]
"""Gives the link to where a model's own keys are listed."""

_PLAIN = {str: "text", float: "number", int: "whole number", bool: "true or false", datetime: "date and time"}
_BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def describe(annotation: Any, link: Link) -> str:
    """A type in a user's words."""
    return " or ".join(dict.fromkeys(_form(form, link) for form in forms_of(annotation)))


def _form(form: Form, link: Link) -> str:
    origin, arguments = get_origin(form.type), get_args(form.type)
    if form.marked(values.IsDocument):
        return "path of a JSON file"
    if form.model:
        return f"[mapping]({link(form.model)})"
    if origin is Literal:
        return ", ".join(f"`{choice}`" for choice in arguments)
    if origin is dict:
        return "mapping" if arguments[1] is Any else f"mapping of names to {describe(arguments[1], link)}"
    if origin is tuple and ... not in arguments:
        return f"[{', '.join(describe(argument, link) for argument in arguments)}]"
    if origin in (tuple, list):
        return _sequence(form, arguments[0], link)
    return _scalar(form)


def _sequence(form: Form, item: Any, link: Link) -> str:
    if form.marked(values.IsTable) and (row := forms_of(item)[0].model):
        return f"[table]({link(row)})"
    for alias, separator in ((values.Chain, ">"), (values.Choices, "|")):
        if _is(form, alias):
            return f"list of {describe(item, link)}, or joined by `{separator}`"
    return f"list of {describe(item, link)}"


def _scalar(form: Form) -> str:
    if form.type is str and any(_limits(form, "min_length")):
        return "id"
    named = [
        name for alias, name in ((values.Time, "time"), (values.Duration, "duration")) if _is(form, alias)
    ]
    bounds = [f"{sign} {limit:,}" for key, sign in _BOUNDS.items() for limit in list(_limits(form, key))[-1:]]
    if len(bounds) > 1 and bounds[0].startswith(">") and bounds[1].startswith("≥"):
        del bounds[1]
    if named == ["duration"] and bounds == ["≥ 0"]:
        bounds = []
    return f"{named[0] if named else _PLAIN.get(form.type, 'any value')} {', '.join(bounds)}".rstrip()


def _is(form: Form, alias: Any) -> bool:
    """Value types are aliases, known by the function that converts their text."""
    return any(hasattr(mark, "func") and mark in form.marks for mark in get_args(alias)[1:])


def _limits(form: Form, key: str) -> Iterator[Any]:
    for mark in form.marks:
        for constraint in getattr(mark, "metadata", [mark]):
            if getattr(constraint, key, None) is not None:
                yield getattr(constraint, key)
