"""Write an instance folder whole, and never over a user's own work unasked."""

import hashlib
import json
import re
import shutil
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from graphops.errors import InputError, Problem
from graphops.files.atomic import check_folder_writable, replacing
from graphops.files.csv_writer import csv_text as csv_text
from graphops.files.csv_writer import plain_cell
from graphops.files.limits import file_digest
from graphops.schema.instance import FORMAT

LEDGER = ".graphops-import"
"""Digests of the files as they were written, by which a later import tells the user's edits."""

_PLAIN = re.compile(r"[^\W\d][\w./-]*( [\w./-]+)*")
_YAML_WORDS = {"null", "true", "false", "yes", "no", "on", "off", "y", "n"}


def yaml_value(value: Any) -> str:
    """Text, a number, or a list or mapping of them, on one line that any YAML reader takes as given."""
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
    """An instance file from (key, value, comment) entries. A key that starts with `# ` is a suggestion."""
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


def write_folder(
    folder: Path, files: Mapping[str, str | bytes], force: bool = False, templates: Collection[str] = ()
) -> list[str]:
    """Write `files` (name to text), and return notes for the user.

    A file that the user made or edited stops the import, unless `force` is set: then it is kept as a backup.
    `templates` are files for the user to fill in; once filled in, they are left alone.
    """
    check_folder_writable(folder)
    contents = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
    try:
        ledger = _read_ledger(folder)
        old = {name: _digest_of(folder / name) for name in contents}
        # A file that would not change stays out of the ledger: it may be the user's only copy.
        contents = {name: new for name, new in contents.items() if old[name] != _digest(new)}
        kept = [name for name in contents if name in templates and old[name]]
        notes = [f"{folder / name} is already filled in, and is left as it is" for name in kept]
        contents = {name: new for name, new in contents.items() if name not in kept}
        at_risk = [folder / name for name in contents if old[name] not in (None, ledger.get(name))]
        if at_risk and not force:
            message = "holds changes that the import would overwrite; choose another folder, or add --force"
            raise InputError(Problem(message, str(path)) for path in at_risk)
        notes += [f"your {path.name} is kept as {_back_up(path)}" for path in at_risk]
        ledger |= {name: _digest(content) for name, content in contents.items()}
        _write_all(folder, contents | {LEDGER: json.dumps(ledger, indent=1).encode()})
    except OSError as error:
        raise InputError(Problem(f"cannot be written: {error.strerror or error}", str(folder))) from None
    return notes


def _read_ledger(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / LEDGER).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_of(path: Path) -> str | None:
    return file_digest(path) if path.exists() else None


def _back_up(path: Path) -> Path:
    backup, number = path.with_name(f"{path.name}.bak"), 1
    while backup.exists():
        number += 1
        backup = path.with_name(f"{path.name}.bak{number}")
    shutil.copy2(path, backup)
    return backup


def _write_all(folder: Path, contents: Mapping[str, bytes]) -> None:
    """No file takes its place until all are written, so a full disk leaves the folder as it was."""
    new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with ExitStack() as pending:
            # Files take their places in reverse, so a new folder has no instance.yaml until it is whole.
            for name in sorted(contents, key=lambda name: name != "instance.yaml"):
                pending.enter_context(replacing(folder / name)).write_bytes(contents[name])
    except BaseException:
        if new:
            shutil.rmtree(folder, ignore_errors=True)
        raise
