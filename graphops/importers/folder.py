"""Write an instance folder whole, and never over a user's own work unasked."""

import json
import re
import shutil
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from graphops.errors import InputError, Problem
from graphops.importers.instance_update import update_instance
from graphops.io.files.atomic import blaming, check_folder_writable
from graphops.io.files.csv_writer import plain_cell
from graphops.io.files.ledger import Ledger
from graphops.io.files.protection import identity, keys_in
from graphops.schema.instance import FORMAT

LEDGER = ".graphops-import"

_INSTANCE = "instance.yaml"
_REMEMBERED = "/options"
_PLAIN = re.compile(r"[^\W\d][\w./-]*( [\w./-]+)*")
_YAML_WORDS = {"null", "true", "false", "yes", "no", "on", "off", "y", "n"}


def yaml_value(value: Any) -> str:
    """Write text, a number, or a list or mapping of them, on one line that any YAML reader takes as given."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{yaml_value(key)}: {yaml_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(yaml_value, value)) + "]"
    if not isinstance(value, str):
        return json.dumps(plain_cell(value) if isinstance(value, float) else value)
    if _PLAIN.fullmatch(value) and value.lower() not in _YAML_WORDS:
        return value
    quoted = json.dumps(value, ensure_ascii=False)
    return "".join(sign if sign.isprintable() else f"\\U{ord(sign):08x}" for sign in quoted)


def yaml_text(heading: str, entries: Iterable[tuple[str, Any, str]]) -> str:
    """Write an instance file from (key, value, comment) entries. A key that starts with `# ` is a hint."""
    lines = _comment(heading)
    for key, value, comment in entries:
        lines += ["", *_comment(comment)] if comment else []
        if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            lead = "# " if key.startswith("#") else ""
            lines += [f"{key}:", *(f"{lead}  - {yaml_value(row)}" for row in value)]
        else:
            lines.append(f"{key}: {yaml_value(value)}")
        if key == "kind":
            lines.append(f"version: {FORMAT}")
    return "\n".join(lines) + "\n"


def _comment(text: str) -> list[str]:
    return [f"# {''.join(filter(str.isprintable, line))}".rstrip() for line in text.splitlines()]


def tally_rows(kept: int, reasons: Sequence[str]) -> list[str]:
    """Account for a file's rows, in lines to show. `reasons` has one entry for each row left out."""
    counts = [f"rows read: {kept + len(reasons)}", f"kept: {kept}", f"left out: {len(reasons)}"]
    return counts + [f"  {reason}: {count}" for reason, count in Counter(reasons).most_common()]


def write_folder(
    folder: Path,
    files: Mapping[str, str | bytes],
    force: bool = False,
    templates: Collection[str] = (),
    *,
    inputs: Iterable[Path] = (),
    sets: Collection[str] = (),
    remember: Mapping[str, object] | None = None,
) -> list[str]:
    """Write `files` (name to text), and return notes for the user.

    A file that the user made or edited, or one of `inputs`, stops the import, unless `force` is set: then it
    is kept as a backup. `templates` are files for the user to fill in; once filled in, they are left alone.
    An instance from an earlier import keeps its keys, but for its name, its imported tables and those in
    `sets`. `remember` is what `remembered` gives to the next import.
    """
    check_folder_writable(folder)
    ledger = Ledger(folder, LEDGER)
    contents = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
    with blaming(folder):
        update = None
        if _INSTANCE in contents and earlier_keys(folder):
            fresh = contents[_INSTANCE].decode()
            update = update_instance(folder / _INSTANCE, fresh, contents.keys() - {*templates}, sets)
        if update:
            contents = {n: new for n, new in contents.items() if n not in templates or n in update.text}
            contents[_INSTANCE] = update.text.encode()
        # A file that would not change stays out of the ledger: it may be the user's only copy.
        contents = {name: new for name, new in contents.items() if not ledger.holds(name, new)}
        kept = [name for name in contents if name in templates and (folder / name).exists()]
        notes = [f"{folder / name} is already filled in, and is left as it is" for name in kept]
        contents = {name: new for name, new in contents.items() if name not in kept}
        read = set(map(identity, inputs))
        users = [name for name in contents if ledger.is_users(name) or identity(folder / name) in read]
        at_risk = [folder / name for name in users if not (update and name == _INSTANCE)]
        if at_risk and not force:
            raise InputError(_would_overwrite(path, identity(path) in read) for path in at_risk)
        notes += [f"your {name} is kept as {ledger.back_up(name)}" for name in users]
        notes += update.notes(edited=_INSTANCE in users) if update else []
        if remember is not None:
            ledger.entries[_REMEMBERED] = remember
        _write_all(ledger, contents)
    return notes


def remembered(folder: Path) -> Mapping[str, Any]:
    """What the last import into this folder asked to remember, such as its options."""
    options = Ledger(folder, LEDGER).entries.get(_REMEMBERED)
    return options if isinstance(options, dict) else {}


def earlier_keys(folder: Path) -> Mapping[str, Any]:
    """The keys of the instance that an earlier import left in this folder, as text."""
    return keys_in(folder / _INSTANCE) if _INSTANCE in Ledger(folder, LEDGER).entries else {}


def _would_overwrite(path: Path, is_input: bool) -> Problem:
    what = "is an input, which" if is_input else "holds changes that"
    return Problem(f"{what} the import would overwrite; choose another folder, or add --force", str(path))


def _write_all(ledger: Ledger, contents: Mapping[str, bytes]) -> None:
    """A full disk leaves the folder as it was, and a new folder has no instance until it is whole."""
    new = not ledger.folder.exists()
    ledger.folder.mkdir(parents=True, exist_ok=True)
    try:
        ledger.write(dict(sorted(contents.items(), key=lambda item: item[0] != _INSTANCE)))
    except BaseException:
        if new:
            shutil.rmtree(ledger.folder, ignore_errors=True)
        raise
