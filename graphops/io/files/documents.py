"""Reads the JSON documents that programs write: results, fitted models and map data."""

import json
import os
import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from graphops.errors import InputError
from graphops.io.files.encoding import to_utf8
from graphops.io.files.limits import (
    DOCUMENT_VALUES,
    NESTING,
    TABLE_BYTES,
    TOO_DEEP,
    check_size,
    paused_gc,
    read_bytes,
    refuse,
)

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.?)*+"?|[\[\]{}]|[^\s,:\[\]{}"]+|:[:\s]*')


class _Faulty(Exception):
    """Something that the `json` module would let through, and cannot place."""


def read_json(path: str | PathLike[str]) -> Any:
    """Read a JSON file as plain Python values, refusing `NaN`, repeated keys and anything past the limits."""
    return parse_json(read_bytes(Path(path)), str(path))


def read_result(path: Path) -> dict[str, Any]:
    """Read a stored result. `path` may be a pipe, or `-` for standard input."""
    if str(path) in ("-", "/dev/stdin") or (os.path.exists(path) and path.is_fifo()):
        with open(0 if str(path) == "-" else path, "rb", closefd=str(path) != "-") as pipe:
            data = pipe.read(TABLE_BYTES + 1)
        check_size(len(data), TABLE_BYTES, path)
        document = parse_json(data, str(path))
    else:
        document = read_json(path)
    if not isinstance(document, dict):
        raise refuse("expected a JSON object, such as graphops writes", str(path))
    return document


def parse_json(data: bytes, file: str) -> Any:
    """Do as `read_json` does, with the content of a file. `file` is its name in messages."""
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
        raise json_syntax_error(error, file) from None
    except (_Faulty, RecursionError):
        message, line = _find_fault(text)
        raise refuse(message, file, line) from None
    except ValueError:
        raise refuse("holds a number with thousands of digits", file) from None
    return document


def json_syntax_error(error: json.JSONDecodeError, file: str) -> InputError:
    """Turn the `json` module's complaint into an error with its file and line."""
    cause = error.msg.removesuffix(" at")
    message = f"is not valid JSON: {cause[0].lower()}{cause[1:]} at column {error.colno}"
    return refuse(message, file, error.lineno)


def json_tokens(text: str) -> Iterator[tuple[str, int]]:
    """Yield each bracket, colon and value, with its line."""
    line, counted = 1, 0
    for match in _TOKEN.finditer(text):
        line += text.count("\n", counted, match.start())
        counted = match.start()
        yield match[0], line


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
    last = ""
    keys: list[set[str]] = []
    for token, line in json_tokens(text):
        if token in ("[", "{"):
            keys.append(set())
            if len(keys) > NESTING:
                return TOO_DEEP, line
        elif token in ("]", "}"):
            keys.pop()
        elif token[0] == ":":
            if (key := json.loads(last)) in keys[-1]:
                return f"the key {last} is repeated", line
            keys[-1].add(key)
        elif token in ("NaN", "Infinity", "-Infinity"):
            return f"{token} is not a JSON number; write null", line
        last = token
    return "is not valid JSON", None
