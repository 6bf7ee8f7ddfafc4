"""Which instances of a run must wait for others, because they read what those write."""

import os
from collections.abc import Sequence
from pathlib import Path

from graphops.batch.discovery import Entry
from graphops.batch.tasks import Destinations
from graphops.io.files.protection import identity, paths_named_in
from graphops.io.files.tree import INSTANCE_FILES


def prerequisites(entries: Sequence[Entry], to: Destinations) -> dict[str, list[str]]:
    """For each entry's name, the others whose result or tables it reads, whether or not those exist yet."""
    outputs = {entry.name: to.below(entry.name) for entry in entries}
    results = {identity(own.result): name for name, own in outputs.items() if own.result}
    table_folders = {identity(own.csv): name for name, own in outputs.items() if own.csv}

    def writers(entry: Entry) -> list[str]:
        found = set()
        for path in (path for file in INSTANCE_FILES for path in paths_named_in(entry.folder / file)):
            # Most texts are ids. A link of any name may lead to an output.
            if os.path.islink(path):
                path = Path(os.path.realpath(path))
            if path.suffix.lower() == ".json":
                found.add(results.get(identity(path)))
            elif path.suffix.lower() == ".csv":
                found.add(table_folders.get(identity(path.parent)))
        return sorted(name for name in found if name and name != entry.name)

    may_wait = len(entries) > 1 and (results or table_folders)
    return {entry.name: writers(entry) if may_wait else [] for entry in entries}
