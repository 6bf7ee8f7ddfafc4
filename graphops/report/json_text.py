"""Results as strict JSON, laid out so that `grep` and `diff` work: each row of a list is one line."""

import json
from typing import Any

_WIDTH = 100
_one_line = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def json_text(document: Any) -> str:
    """`document` as the text of a JSON file."""
    return _laid_out(document, "") + "\n"


def _laid_out(value: Any, indent: str) -> str:
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f"{inner}{_one_line(str(key))}: {_laid_out(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and _needs_lines(value):
        return "[\n" + ",\n".join(inner + _one_line(item) for item in value) + f"\n{indent}]"
    return _one_line(value)


def _needs_lines(items: list[Any]) -> bool:
    if isinstance(items[0], str):
        return len(_one_line(items)) > _WIDTH
    return isinstance(items[0], dict | list)
