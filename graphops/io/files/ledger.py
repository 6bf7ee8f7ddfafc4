"""A folder's record of the files that graphops wrote there, by which a user's own work is told from them."""

import hashlib
import json
import shutil
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from graphops.io.files.atomic import replacing
from graphops.io.files.limits import file_digest


class Ledger:
    """The digest of each file as it was written, kept in a hidden file beside them."""

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self.name = folder, name
        try:
            self.entries: dict[str, Any] = dict(json.loads((folder / name).read_bytes()))
        except (OSError, ValueError, TypeError):
            self.entries = {}

    def holds(self, name: str, content: bytes) -> bool:
        """Whether the file has this content already."""
        return self._digest(name) == hashlib.sha256(content).hexdigest()

    def is_users(self, name: str) -> bool:
        """Whether the file exists, and is not as graphops wrote it."""
        return self._digest(name) not in (None, self.entries.get(name))

    def wrote(self, name: str) -> bool:
        """Whether graphops once wrote a file of this name here, whatever has become of it since."""
        return name in self.entries

    def back_up(self, name: str) -> Path:
        """Copy the file to a free name that ends in `.bak` or the like, and return the copy."""
        backup, number = self.folder / f"{name}.bak", 1
        while backup.exists() or backup.is_symlink():
            number += 1
            backup = self.folder / f"{name}.bak{number}"
        shutil.copy2(self.folder / name, backup)
        return backup

    def forget(self, name: str) -> None:
        """Drop an entry; the next `write` records that."""
        self.entries.pop(name, None)

    def write(self, contents: Mapping[str, bytes]) -> None:
        """Write these files, by name, and record them: all or none. The first takes its place last."""
        self.entries |= {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
        with ExitStack() as pending:
            for name, content in {**contents, self.name: json.dumps(self.entries, indent=1).encode()}.items():
                pending.enter_context(replacing(self.folder / name)).write_bytes(content)

    def _digest(self, name: str) -> str | None:
        return file_digest(self.folder / name) if (self.folder / name).exists() else None
