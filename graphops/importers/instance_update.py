"""Bring the instance file of an earlier import up to date, and keep its other keys and comments."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graphops.core.kinds import KINDS
from graphops.errors import InputError
from graphops.io.files.cells import column_key
from graphops.io.files.encoding import is_encoding, to_utf8
from graphops.io.files.limits import INSTANCE_BYTES, read_bytes
from graphops.io.files.tables import read_table, split_sheet
from graphops.io.files.tree import parse_tree
from graphops.io.loading.fields import keys_of
from graphops.schema.instance import FORMAT
from graphops.schema.values import IsTable

_HEADING = "#"
_KEY = re.compile(r"""["']?(\w+)["']? *:""")


@dataclass(frozen=True)
class InstanceUpdate:
    """The new text of an instance file, and the keys whose values it changes."""

    text: str
    changed: list[str]
    version: int = FORMAT
    held_back_by: tuple[int, str] | None = None
    """The format that would read a column of the user's, and that column, which keeps `version` lower."""

    def notes(self, edited: bool) -> list[str]:
        """What the user should hear of it."""
        notes = []
        if edited and self.changed:
            notes.append(f"your settings stay in force; the import set only {', '.join(self.changed)}")
        if "version" in self.changed:
            unchanged = "none of your tables' columns changes its meaning"
            notes.append(f"the instance is now in format {self.version}; {unchanged}")
        if self.held_back_by:
            newer, column = self.held_back_by
            lost = "via, load, unload, train, run and coupled" if self.version == 1 else "run and coupled"
            notes.append(
                f"the instance stays in format {self.version}, since format {newer} would read {column}"
                f"; so the import's own newer columns, such as {lost} in legs.csv, are ignored too. "
                f"To move on, rename or check that column, and set `version: {FORMAT}`"
            )
        return notes


def update_instance(
    file: Path, fresh: str, tables: Collection[str], sets: Collection[str]
) -> InstanceUpdate | None:
    """Update `file` from the `fresh` text: the keys that name the imported `tables`, and those in `sets`.

    None if it comes from another sort of import, or is laid out so that its keys cannot be told apart.
    """
    with suppress(InputError):
        text = to_utf8(read_bytes(file, INSTANCE_BYTES), str(file)).decode()
        old, new = (parse_tree(each.encode(), str(file))[0] for each in (text, fresh))
        imported = {key for key, value in new.items() if _file_of(value) in tables}
        if not imported & old.keys():
            return None
        kept = {key: old[key] for key in old.keys() - imported - {*sets}}
        held_back_by = min(_newer_columns(file, kept), default=None)
        version = held_back_by[0] - 1 if held_back_by else FORMAT
        fresh = re.sub(r"(?m)^version: .*", f"version: {version}", fresh)
        new = parse_tree(fresh.encode(), str(file))[0]
        owned = {_HEADING, "name", *imported, *sets, *(["version"] if version > 1 else ())}
        blocks, fresh_blocks = _blocks(text), _blocks(fresh)
        order = [key for key in blocks if key not in owned or key in fresh_blocks]
        for at, key in enumerate(fresh_blocks):
            if key in owned and key not in order:
                order.insert(at, key)
        text = "".join((fresh_blocks if key in owned else blocks)[key] for key in order)
        wanted = {key: old[key] for key in old.keys() - owned} | {key: new[key] for key in new.keys() & owned}
        if parse_tree(text.encode(), str(file))[0] == wanted:
            changed = [key for key in old | new if wanted.get(key) != old.get(key)]
            return InstanceUpdate(text, changed, version, held_back_by)
    return None


def _newer_columns(file: Path, kept: Mapping[str, Any]) -> Iterator[tuple[int, str]]:
    """The columns in the tables that stay, which their format ignores, each after the one that reads it."""
    if (kind := str(kept.get("kind"))) not in KINDS:
        return
    version = int(stated) if (stated := str(kept.get("version"))).isdecimal() else 1
    for name, key in keys_of(KINDS[kind].part("instance")).items():
        form = key.forms[0]
        if name in kept and form.marked(IsTable):
            columns = keys_of(form.item(tuple))
            newer = {
                column_key(column): each.since for column, each in columns.items() if each.since > version
            }
            for column in _header(file.parent, kept[name], columns, kept.get("encoding")):
                if since := newer.get(column_key(column)):
                    yield since, f'the column "{column}" of your {name} table'


def _header(folder: Path, table: object, known: Iterable[str], encoding: str | None) -> list[str]:
    if isinstance(table, list):
        files = (_header(folder, each, known, encoding) for each in table if _file_of(each))
        return [
            name for header in (*files, *(row for row in table if isinstance(row, dict))) for name in header
        ]
    path = table.get("file") if isinstance(table, dict) else table
    with suppress(InputError):
        name = str(path).strip().replace("\\", "/")
        return read_table(folder / name, known, encoding if is_encoding(str(encoding)) else "latin-1").header
    return []


def _file_of(value: object) -> str:
    value = value.get("file") if isinstance(value, dict) else value
    return str(split_sheet(value)[0]) if isinstance(value, str) else ""


def _blocks(text: str) -> dict[str, str]:
    """Split the text into the comment at its top, and each key's lines with the comment above them."""
    blocks, key, comment = {_HEADING: ""}, _HEADING, ""
    for line in text.replace("\r\n", "\n").removesuffix("\n").split("\n"):
        if found := _KEY.match(line):
            if key == _HEADING:
                blocks[key], comment = blocks[key] + comment, ""
            key = found[1]
        if line.startswith("#") or not line.strip():
            comment += f"{line}\n"
        else:
            blocks[key], comment = f"{blocks.get(key, '')}{comment}{line}\n", ""
    blocks[key] += comment
    return blocks
