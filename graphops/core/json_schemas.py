"""The JSON Schema of a kind's instance, and of its result."""

import ast
import inspect
import json
from functools import cache
from itertools import pairwise
from pkgutil import resolve_name
from textwrap import dedent
from typing import Any, Literal

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode

from graphops.core.kinds import KINDS

Role = Literal["instance", "result"]
RESULTS_ONLY = {"quote": "graphops.schema.network.quote:QuoteResult"}
"""The results that answer no kind of instance, each with its model."""


@cache
def field_descriptions(model: type[BaseModel]) -> dict[str, str]:
    """The docstring under each field of a model, by the field's name.

    pydantic can read these itself, but only as it makes each class, which would slow every command's start.
    """
    found = {name: field.description for name, field in model.model_fields.items()}
    for base in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        definition: Any = ast.parse(dedent(inspect.getsource(base))).body[0]
        for field, below in pairwise([*definition.body, None]):
            match field, below:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = inspect.cleandoc(text)
    return {name: text for name, text in found.items() if text and name in model.model_fields}


class _Generator(GenerateJsonSchema):
    def model_schema(self, schema: Any) -> dict[str, Any]:
        described, model = super().model_schema(schema), schema["cls"]
        properties = described.get("properties", {})
        for name, text in field_descriptions(model).items():
            if (key := model.model_fields[name].alias or name) in properties:
                properties[key]["description"] = text
        return described

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False  # it would only repeat the key


def schema_text(kind: str, role: Role) -> str:
    """The JSON Schema of a kind's instance or result, whichever `role` names, as the text of a file."""
    model = resolve_name(RESULTS_ONLY[kind]) if kind in RESULTS_ONLY else KINDS[kind].part(role)
    mode: JsonSchemaMode = "validation" if role == "instance" else "serialization"
    body = model.model_json_schema(mode=mode, schema_generator=_Generator)
    head = {"$schema": _Generator.schema_dialect, "title": f"graphops {kind} {role}"}
    return json.dumps(head | body | head, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
