"""The JSON Schema of a kind's instance, and of its result."""

import json
from pkgutil import resolve_name
from typing import Any, Literal

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode

from graphops.core.kinds import KINDS

Role = Literal["instance", "result"]
RESULTS_ONLY = {"quote": "graphops.schema.network.quote:QuoteResult"}
"""The results that answer no kind of instance, each with its model."""


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False  # it would only repeat the key


def schema_text(kind: str, role: Role) -> str:
    """The JSON Schema of a kind's instance or result, whichever `role` names, as the text of a file."""
    model = resolve_name(RESULTS_ONLY[kind]) if kind in RESULTS_ONLY else KINDS[kind].part(role)
    mode: JsonSchemaMode = "validation" if role == "instance" else "serialization"
    body = model.model_json_schema(mode=mode, schema_generator=_Generator)
    head = {"$schema": _Generator.schema_dialect, "title": f"graphops {kind} {role}"}
    return json.dumps(head | body | head, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
