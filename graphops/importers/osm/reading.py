"""Reads Overpass JSON and OSM XML, and keeps the railway in them."""

import bz2
import gzip
import io
import re
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any
from xml.parsers import expat

from graphops.importers.osm.elements import MapData, Member
from graphops.io.files.documents import parse_json
from graphops.io.files.encoding import to_utf8
from graphops.io.files.limits import NESTING, TABLE_BYTES, TOO_DEEP, check_size, paused_gc, read_bytes, refuse

_JSON_PARTS = {"tags": dict, "nodes": list, "geometry": list, "members": list}


def read_map(path: Path, railways: Collection[str]) -> MapData:
    """Read every node of a map file, and the ways whose tag `railway` is one of `railways`."""
    data = _unpacked(read_bytes(path), path)
    found = MapData(str(path), railways)
    # Byte-order marks and the zero bytes of UTF-16 stand before the first sign.
    first = re.match(rb"[\s\x00\xef\xbb\xbf\xfe\xff]*(.?)", data, re.DOTALL)
    opening = first[1] if first else b""
    with paused_gc():
        if opening == b"<":
            _XmlReader(found).read(data)
        elif opening == b"{":
            _read_overpass(parse_json(data, found.file), found)
        elif b"OSMHeader" in data[:32]:
            raise refuse("is a PBF file; convert it first: osmium cat FILE.osm.pbf -o FILE.osm", path)
        else:
            state = "is neither Overpass JSON nor" if opening else "is empty; expected Overpass JSON or"
            raise refuse(f"{state} OSM XML", path)
    return found


def _unpacked(data: bytes, path: Path) -> bytes:
    if not data.startswith((b"\x1f\x8b", b"BZh")):
        return data
    try:
        with (bz2.open if data.startswith(b"BZh") else gzip.open)(io.BytesIO(data)) as stream:
            data = stream.read(TABLE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise refuse(f"cannot be unpacked; it is damaged or incomplete ({error})", path) from None
    check_size(len(data), TABLE_BYTES, path, " or more once unpacked")
    return data


def _read_overpass(document: dict[str, Any], found: MapData) -> None:
    if not isinstance(elements := document.get("elements"), list):
        message = 'has no list of "elements", as Overpass JSON does'
        if "features" in document:
            message += "; this is GeoJSON, which has no node ids: export the raw data"
        raise refuse(message, found.file)
    if remark := document.get("remark"):
        found.remarks.append(str(remark))
    for number, element in enumerate(elements, 1):
        if not isinstance(element, dict):
            raise refuse(f"element {number} is not a JSON object", found.file)
        kind, name = element.get("type"), element.get("id")
        if kind not in ("node", "way", "relation"):
            continue
        if not isinstance(name, int | str) or name == "":
            raise refuse(f"element {number}, a {kind}, has no whole number as its id", found.file)
        tags, nodes, geometry, members = (element.get(key) for key in _JSON_PARTS)
        for key, form in _JSON_PARTS.items():
            if element.get(key) is not None and not isinstance(element[key], form):
                expected = "an object" if form is dict else "a list"
                raise refuse(f'{kind} {name}: "{key}" must be {expected}', found.file)
        if not found.takes(kind, str(name), element):
            continue
        nodes = [str(node) for node in nodes or ()]
        if kind == "node":
            found.add_point(str(name), element)
        for node, place in zip(nodes, geometry or (), strict=False):
            if isinstance(place, dict):
                found.add_point(node, place)
        texts = {key: str(value) for key, value in (tags or {}).items() if value is not None}
        found.add_tagged(kind, str(name), nodes, texts)
        if members:
            found.add_relation(str(name), [_member(m) for m in members if isinstance(m, dict)], texts)


def _member(attributes: Mapping[str, Any]) -> Member:
    return Member(*(str(attributes.get(key, "")) for key in ("type", "ref", "role")))


class _XmlReader:
    """Streams through expat, which opens no other file and, with declarations refused, expands nothing."""

    def __init__(self, found: MapData) -> None:
        self._found = found
        self._open: list[str] = []
        self._element: Mapping[str, str] = {}
        self._taken = False
        self._nodes: list[str] = []
        self._members: list[Member] = []
        self._tags: dict[str, str] = {}

    def read(self, data: bytes) -> None:
        # Editors save as UTF-16 or add a mark without changing the declaration, so the bytes decide.
        declared = re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", data)
        legacy = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
        if legacy is None:
            data = to_utf8(data, self._found.file, setting="a UTF-8 copy of it")
        self._parser = parser = expat.ParserCreate(legacy or "utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.EntityDeclHandler = self._refuse_entity
        parser.CharacterDataHandler = self._text
        parser.buffer_text = True
        self._blank_lines = data[: data.index(b"<")].count(b"\n")
        try:
            parser.Parse(data.lstrip(), True)
        except expat.ExpatError as error:
            message = f"is not valid XML: {expat.ErrorString(error.code)}"
            raise refuse(message, self._found.file, error.lineno + self._blank_lines) from None
        except (LookupError, ValueError):
            message = f'declares the encoding "{legacy}", which cannot be read; save it as UTF-8'
            raise refuse(message, self._found.file, 1) from None

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._blank_lines

    def _refuse_entity(self, name: str, *_: object) -> None:
        message = f'declares the XML entity "{name}"; entity declarations are refused, and OSM data has none'
        raise refuse(message, self._found.file, self._line)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._open.append(name)
        depth, file = len(self._open), self._found.file
        if depth == 1 and name != "osm":
            raise refuse(f"starts with <{name}>; OSM XML starts with <osm>", file, self._line)
        if depth > NESTING:
            raise refuse(TOO_DEEP, file, self._line)
        if depth == 2:
            self._element, self._nodes, self._members, self._tags = attributes, [], [], {}
            if name in ("node", "way") and not attributes.get("id"):
                raise refuse(f"<{name}> has no id", file, self._line)
            is_element = name in ("node", "way", "relation")
            self._taken = is_element and self._found.takes(name, attributes.get("id", ""), attributes)
            if name == "node" and self._taken:
                self._found.add_point(attributes["id"], attributes, self._line)
        elif not self._taken:
            return
        elif name == "tag":
            self._tags[attributes.get("k", "")] = attributes.get("v", "")
        elif name == "member":
            self._members.append(_member(attributes))
        elif name == "nd" and self._open[1] == "way":
            if not attributes.get("ref"):
                raise refuse("<nd> has no ref", file, self._line)
            self._nodes.append(attributes["ref"])
            self._found.add_point(attributes["ref"], attributes, self._line)

    def _end(self, name: str) -> None:
        self._open.pop()
        if len(self._open) != 1 or not self._taken:
            return
        if name in ("node", "way"):
            self._found.add_tagged(name, self._element["id"], self._nodes, self._tags)
        else:
            self._found.add_relation(self._element.get("id", ""), self._members, self._tags)

    def _text(self, text: str) -> None:
        if self._open == ["osm", "remark"] and text.strip():
            self._found.remarks.append(text.strip())
