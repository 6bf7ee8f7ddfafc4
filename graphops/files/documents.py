"""JSON documents that programs write: results, fitted models, map data."""

import json
import re
from os import PathLike
from pathlib import Path
from typing import Any

from graphops.files.encoding import to_utf8
from graphops.files.limits import DOCUMENT_VALUES, NESTING, paused_gc, read_bytes, refuse

JSON_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[\[\]{}]|[^\s,:\[\]{}"]+|[:\n]')


class _Faulty(Exception):
    """Something that the `json` module would let through, and cannot place."""


def read_json(path: str | PathLike[str]) -> Any:
    """A JSON file as plain Python values. `NaN`, repeated keys and anything past the limits are refused."""
    return parse_json(read_bytes(Path(path)), str(path))


def parse_json(data: bytes, file: str) -> Any:
    data = to_utf8(data, file, setting="a UTF-8 copy of it")
    if data.count(b",") > DOCUMENT_VALUES or data.count(b"[") + data.count(b"{") > DOCUMENT_VALUES // 2:
        raise refuse(f"is too large; the limit is {DOCUMENT_VALUES // 10**6} million values", file)
    text = data.decode()
    if not text.strip():
        raise refuse("is empty; expected JSON", file)
    try:
        with paused_gc():
            document = json.loads(text, object_pairs_hook=_mapping, parse_constant=_constant)
            _check_depth(document)
    except json.JSONDecodeError as error:
        message = f"is not valid JSON: {error.msg.removesuffix(' at')} at column {error.colno}"
        raise refuse(message, file, error.lineno) from None
    except (_Faulty, RecursionError):
        message, line = _find_fault(text)
        raise refuse(message, file, line) from None
    except ValueError:
        raise refuse("holds a number with thousands of digits", file) from None
    return document


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _Faulty
    return mapping


def _constant(name: str) -> None:
    raise _Faulty


def _check_depth(document: Any) -> None:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(NESTING):
        members = (item.values() if type(item) is dict else item for item in level)
        level = [value for values in members for value in values if type(value) in (dict, list)]
    if level:
        raise _Faulty


def _find_fault(text: str) -> tuple[str, int | None]:
    line, last = 1, ""
    keys: list[set[str]] = []
    for match in JSON_TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
            continue
        if token in ("[", "{"):
            keys.append(set())
            if len(keys) > NESTING:
                return f"is nested too deeply; the limit is {NESTING} levels", line
        elif token in ("]", "}"):
            keys.pop()
        elif token == ":":
            if (key := json.loads(last)) in keys[-1]:
                return f"the key {last} is repeated", line
            keys[-1].add(key)
        elif token in ("NaN", "Infinity", "-Infinity"):
            return f"{token} is not a JSON number; write null", line
        last = token
    return "is not valid JSON", None
