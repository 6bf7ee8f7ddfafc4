"""YAML or JSON that people write, as mappings, lists and text that know their lines.

Scalars stay text, because only the field knows whether `12:30`, `060007` or `NO` is an id. The tree is
built from the parser's events, so the limits stop a bad file before it is held in memory.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from graphops.errors import SHOWN_PROBLEMS, Problem
from graphops.io.files.cells import Stored
from graphops.io.files.documents import json_syntax_error, json_tokens
from graphops.io.files.encoding import Guess, is_encoding, to_utf8
from graphops.io.files.limits import INSTANCE_NODES, NESTING, TOO_DEEP, refuse

INSTANCE_FILES = ("instance.yaml", "instance.yml", "instance.json")

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = {"", "~", "null", "Null", "NULL"}
_YAML_TAG = "tag:yaml.org,2002:"
_TAGS = {"!"} | {_YAML_TAG + name for name in ("str", "int", "float", "bool", "null", "map", "seq")}
_DECLARED_ENCODING = re.compile(rb"""\bencoding["']?: *["']?([\w-]{1,40})""")
_TAB_INDENT = re.compile(r"^ *\t")


class Null(str):
    """`null`, `~` or nothing: no value, unless it stands where an id must, for `NULL` may be an id."""

    __slots__ = ()


def is_null(value: Any) -> bool:
    """Whether a value is left empty, or set to `null`."""
    return value is None or type(value) is Null


class LinedDict(dict[str, Any]):
    """A mapping that knows the line of each key."""

    lines: dict[str, int]


class LinedList(list[Any]):
    """A list that knows the line of each item."""

    lines: dict[int, int]


class _Merge(str):
    """The key `<<`."""

    __slots__ = ()


def parse_tree(data: bytes, file: str, guesses: list[Guess] | None = None) -> tuple[Any, list[Problem]]:
    """Read a file's one document (None if it is empty), and list its repeated keys as problems."""
    declared = _DECLARED_ENCODING.search(data) if b"encoding" in data else None
    encoding = declared[1].decode() if declared and is_encoding(declared[1].decode()) else None
    text = to_utf8(data, file, encoding, guesses=guesses).decode()
    builder = _Builder(file)
    feed = _feed_json if file.lower().endswith(".json") else _feed_yaml
    feed(text, builder)
    return builder.root, builder.problems


@dataclass
class _Open:
    """A mapping or list whose end is still to come."""

    node: Any
    line: int
    anchor: str | None
    nodes_before: int
    height: int = 1
    key: str | None = None
    key_line: int = 0
    merged: Any = None


class _Builder:
    """Builds the tree from a parser's events, and counts its nodes and depth against the limits."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.root: Any = None
        self.problems: list[Problem] = []
        self.nodes = 0
        self.stack: list[_Open] = []
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        """Each anchor's value, its nodes once expanded, and its height."""

    def open(self, mapping: bool, line: int, anchor: str | None = None) -> None:
        node = LinedDict() if mapping else LinedList()
        node.lines = {}
        self._count(1, 1, line)
        self.stack.append(_Open(node, line, anchor, self.nodes - 1))

    def close(self) -> None:
        done = self.stack.pop()
        if done.merged is not None:
            self._merge(done)
        if done.anchor:
            self.anchors[done.anchor] = done.node, self.nodes - done.nodes_before, done.height
        self._put(done.node, done.line, done.height)

    def scalar(self, text: str, line: int, anchor: str | None = None) -> None:
        self._count(1, 0, line)
        if anchor:
            self.anchors[anchor] = text, 1 + len(text) // 100, 0
        self._put(text, line, 0)

    def alias(self, anchor: str, line: int) -> None:
        if anchor not in self.anchors:
            message = f"*{anchor} refers to no anchor that ends before it; if it is an id, put it in quotes"
            raise refuse(message, self.file, line)
        value, nodes, height = self.anchors[anchor]
        self._count(nodes, height, line)
        self._put(value, line, height)

    def _count(self, nodes: int, height: int, line: int) -> None:
        self.nodes += nodes
        if len(self.stack) + height > NESTING:
            raise refuse(TOO_DEEP, self.file, line)
        if self.nodes > INSTANCE_NODES:
            limit = f"the limit is {INSTANCE_NODES // 10**6} million nodes, with aliases expanded"
            raise refuse(f"is too large; {limit}. Put long tables in CSV files", self.file, line)

    def _put(self, value: Any, line: int, height: int) -> None:
        if not self.stack:
            self.root = value
            return
        parent = self.stack[-1]
        node, key = parent.node, parent.key
        if height >= parent.height:
            parent.height = height + 1
        if type(node) is LinedList:
            node.lines[len(node)] = line
            node.append(value)
        elif key is None:
            if not isinstance(value, str):
                raise refuse("a key must be a name, not a list or a mapping", self.file, line)
            parent.key, parent.key_line = value, line
        else:
            parent.key = None
            if type(key) is _Merge and parent.merged is None:
                parent.merged = value
            elif key not in node and type(key) is not _Merge:
                node[str(key)], node.lines[str(key)] = value, parent.key_line
            elif len(self.problems) <= SHOWN_PROBLEMS:
                message = f"the key is repeated; it is first given on line {node.lines.get(key, parent.line)}"
                self.problems.append(Problem(message, self.file, parent.key_line, key[:80]))

    def _merge(self, done: _Open) -> None:
        for other in done.merged if isinstance(done.merged, list) else [done.merged]:
            if not isinstance(other, LinedDict):
                raise refuse("<< takes a mapping or a list of mappings", self.file, done.line)
            for key, value in other.items():
                if key not in done.node:
                    done.node[key], done.node.lines[key] = value, other.lines[key]


def _feed_yaml(text: str, builder: _Builder) -> None:
    file = builder.file
    for event in _yaml_events(text, file):
        kind, line = type(event), event.start_mark.line + 1
        if (tag := getattr(event, "tag", None)) and tag not in _TAGS:
            name = tag.replace(_YAML_TAG, "!!")[:80]
            raise refuse(f"the tag {name} is not allowed; if it is an id, put it in quotes", file, line)
        if kind is yaml.ScalarEvent:
            value = event.value
            if not event.style and (not tag or tag.endswith("null")):
                value = Null(value) if value in _NULLS else _Merge(value) if value == "<<" else value
            if builder.stack or value:
                builder.scalar(value, line, event.anchor)
        elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
            builder.close()
        elif kind is yaml.AliasEvent:
            builder.alias(event.anchor, line)
        elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
            if not builder.stack and builder.root is not None:
                raise refuse("a second document starts here; expected one instance a file", file, line)
            builder.open(kind is yaml.MappingStartEvent, line, event.anchor)


def _yaml_events(text: str, file: str) -> Iterator[Any]:
    try:
        yield from yaml.parse(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "nesting depth" in str(error.problem):  # the parser reads ahead, and may meet its own limit first
            raise refuse(TOO_DEEP, file, line) from None
        message = f"is not valid YAML: {error.problem}"
        if error.context and error.context_mark and error.context_mark.line + 1 != line:
            message += f", {error.context} that starts on line {error.context_mark.line + 1}"
        if _TAB_INDENT.match("".join(text.split("\n", line)[line - 1 : line])):
            message += "; indent with spaces, not tabs"
        elif ":\xa0" in "".join(text.split("\n", line)[max(line - 2, 0) : line]):
            message += "; a colon is followed by a no-break space, so type an ordinary one"
        elif "mapping values" in message or "did not find expected" in message:
            message += "; check the indentation, and quote any text that holds `: `, brackets or commas"
        raise refuse(message, file, line) from None
    except yaml.reader.ReaderError as error:
        line = text.encode()[: error.position].count(b"\n") + 1
        raise refuse("is not valid YAML: it holds a control character", file, line) from None


def _feed_json(text: str, builder: _Builder) -> None:
    """Build the tree from JSON. The `json` module judges the syntax, once the limits are known to hold."""
    try:
        for token, line in json_tokens(text):
            if token in "[{":
                builder.open(token == "{", line)
            elif token in "]}":
                builder.close()
            elif token[0] == '"':
                builder.scalar(json.loads(token) if "\\" in token else token[1:-1], line)
            elif token[0] != ":":
                builder.scalar(Null() if token == "null" else Stored(token), line)
    except (IndexError, ValueError):
        pass  # The syntax is at fault, and the check below says where.
    try:
        if text.strip():
            json.loads(text, parse_int=len)
    except json.JSONDecodeError as error:
        raise json_syntax_error(error, builder.file) from None
