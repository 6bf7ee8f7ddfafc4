"""A kind's reference page: its input keys, table columns and result keys."""

import json
import re
from collections.abc import Iterator
from functools import partial
from types import NoneType
from typing import get_args, get_type_hints

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from graphops.core.kinds import Kind
from graphops.io.loading.fields import keys_of
from graphops.schema.instance import Instance, Row
from graphops.schema.result import Verdict
from tools.reference.markdown import one_line, page, table
from tools.reference.value_types import describe


def kind_page(kind: Kind) -> str:
    """The keys of a kind's instance and result, as Markdown."""
    instance = kind.part("instance")
    guide = (
        f"Solved by [`graphops {kind.command}`](commands.md#graphops-{kind.command}). "
        "[Input](../input.md) says how values and tables are written, and [output](../output.md) "
        "what the statuses mean. JSON Schemas: "
        f"[instance](../../schemas/{kind.name}.json), [result](../../schemas/{kind.name}.result.json)."
    )
    sections = [*_Sections("Instance").blocks(instance), *_Sections("Result").blocks(kind.part("result"))]
    return page(f"`kind: {kind.name}`", [one_line(instance.__doc__), guide, *sections])


def verdict_page() -> str:
    """The keys of a verdict, as Markdown."""
    return page("What `verify` writes", [one_line(Verdict.__doc__), *_Sections("Result").blocks(Verdict)])


class _Sections:
    """One table for a model and one for each model within it, named by the first key that leads there."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._is_input = title == "Instance"
        self._paths: dict[type[BaseModel], str] = {}

    def blocks(self, top: type[BaseModel]) -> Iterator[str]:
        yield f"## {self._title}"
        yield self._table(top, "")
        done = 0
        while done < len(self._paths):
            model, path = list(self._paths.items())[done]
            done += 1
            yield f"### {self._heading(path)}"
            yield one_line(model.__doc__)
            yield self._table(model, f"{path}.")

    def _heading(self, path: str) -> str:
        return f"`{path}`" if self._is_input else f"Result: `{path}`"

    def _link(self, path: str, model: type[BaseModel]) -> str:
        heading = self._heading(self._paths.setdefault(model, path))
        return "#" + re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")

    def _table(self, model: type[BaseModel], prefix: str) -> str:
        model.model_rebuild()
        fields = list(model.model_fields.items())
        if issubclass(model, Instance):  # the kind's own keys come before those that all kinds have
            fields.sort(key=lambda item: item[0] != "kind" and item[0] in Instance.model_fields)
        rows = []
        for attribute, field in fields:
            key = field.alias or attribute
            what = describe(field.rebuild_annotation(), partial(self._link, prefix + key))
            if not self._is_input and NoneType in get_args(field.annotation):
                what += ", or null"
            default = [_default(field)] if self._is_input else []
            since = " Needs `version: 2`." if self._is_input and keys_of(model)[key].is_format_2 else ""
            rows.append([f"`{key}`", what, *default, field.description + since if field.description else ""])
        for key, computed in model.model_computed_fields.items():
            what = describe(
                get_type_hints(computed.wrapped_property.fget)["return"], partial(self._link, prefix + key)
            )
            rows.append([f"`{key}`", what, computed.description or ""])
        first = "Column" if issubclass(model, Row) else "Key"
        return table([first, "Type", *(["Default"] if self._is_input else []), "Meaning"], rows)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, BaseModel):
        value = _plain(value)
    if value is None or value in ((), [], {}):
        return ""
    if isinstance(value, float):
        return f"`{value:g}`"
    return f"`{value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=_plain)}`"


def _plain(model: BaseModel) -> object:
    return model.model_dump(mode="json", exclude_unset=True, by_alias=True)
