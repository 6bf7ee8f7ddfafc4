"""Bring the instance file of an earlier import up to date, and keep its other keys and comments."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from graphops.errors import InputError
from graphops.files.encoding import to_utf8
from graphops.files.limits import INSTANCE_BYTES, read_bytes
from graphops.files.tables import split_sheet
from graphops.files.tree import parse_tree

_HEADING = "#"
_KEY = re.compile(r"""["']?(\w+)["']? *:""")


@dataclass(frozen=True)
class InstanceUpdate:
    """The new text of an instance file, and the keys whose values it changes."""

    text: str
    changed: list[str]

    def notes(self, edited: bool) -> list[str]:
        """What the user should hear of it."""
        notes = []
        if edited and self.changed:
            notes.append(f"your settings stay in force; the import set only {', '.join(self.changed)}")
        if "version" in self.changed:
            notes.append(
                "the instance is now in format 2, so columns that format 1 ignored count in its tables"
            )
        return notes


def update_instance(
    file: Path, fresh: str, tables: Collection[str], sets: Collection[str]
) -> InstanceUpdate | None:
    """The file with the keys that name `tables`, and those in `sets`, as `fresh` has them.

    None if it comes from another sort of import, or is laid out so that its keys cannot be told apart.
    """
    with suppress(InputError):
        text = to_utf8(read_bytes(file, INSTANCE_BYTES), str(file)).decode()
        old, new = (parse_tree(each.encode(), str(file))[0] for each in (text, fresh))
        imported = {key for key, value in new.items() if _file_of(value) in tables}
        if not imported & old.keys():
            return None
        owned = {_HEADING, "version", "name", *imported, *sets}
        blocks, fresh_blocks = _blocks(text), _blocks(fresh)
        order = [key for key in blocks if key not in owned or key in fresh_blocks]
        for at, key in enumerate(fresh_blocks):
            if key in owned and key not in order:
                order.insert(at, key)
        text = "".join((fresh_blocks if key in owned else blocks)[key] for key in order)
        wanted = {key: old[key] for key in old.keys() - owned} | {key: new[key] for key in new.keys() & owned}
        if parse_tree(text.encode(), str(file))[0] == wanted:
            return InstanceUpdate(text, [key for key in old | new if wanted.get(key) != old.get(key)])
    return None


def _file_of(value: object) -> str:
    value = value.get("file") if isinstance(value, dict) else value
    return str(split_sheet(value)[0]) if isinstance(value, str) else ""


def _blocks(text: str) -> dict[str, str]:
    """The comment at the top, then each key's lines with the comment above them."""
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
