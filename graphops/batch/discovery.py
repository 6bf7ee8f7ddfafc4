"""Finding the instances below some folders, and giving each a name of its own."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from graphops.batch import expected
from graphops.errors import InputError, Problem
from graphops.io.files.tree import INSTANCE_FILES


@dataclass(frozen=True)
class Entry:
    """A folder that holds an instance."""

    name: str
    """Its folder below the output folder, with `/` between the parts."""
    folder: Path
    unreadable: str | None = None
    """Why the folder cannot be searched. It may hold instances, so it counts as a failure."""
    orphan: bool = False
    """Whether it holds expected figures and no instance."""


def discover(folders: Sequence[Path], orphans: bool = False) -> list[Entry]:
    """Find the instances in and below the `folders`: each once, however many links lead to it.

    With `orphans`, a folder whose `expected.json` has no instance beside it is listed too.
    """
    roots = [path.parent if path.name in INSTANCE_FILES and path.is_file() else path for path in folders]
    if missing := [root for root in roots if not os.path.isdir(root)]:
        raise InputError(Problem("is not a folder", str(root)) for root in missing)
    seen: set[str] = set()
    found = [
        (root, entry)
        for root in roots
        for entry in sorted(_walk(root, seen), key=lambda entry: entry.folder)
        if orphans or not entry.orphan
    ]
    if all(entry.orphan for _, entry in found):
        raise InputError(Problem(f"has no {INSTANCE_FILES[0]} in or below it", str(root)) for root in roots)
    names = _names([(root, entry.folder) for root, entry in found])
    return [replace(entry, name=name) for name, (_, entry) in zip(names, found, strict=True)]


def _walk(root: Path, seen: set[str]) -> Iterator[Entry]:
    """Yield the entries below a root, as yet without names."""
    # Links wait at the back, so that a folder is named by its real place where it has one.
    waiting = deque([root])
    while waiting:
        folder = waiting.popleft()
        real = os.path.realpath(folder)
        if real in seen:
            continue
        seen.add(real)
        try:
            names = sorted(os.listdir(folder))
        except OSError as error:
            yield Entry("", folder, unreadable=f"{folder}: cannot be searched: {error.strerror}")
            continue
        if any(name in names for name in INSTANCE_FILES):
            yield Entry("", folder)
        elif expected.FILE in names:
            yield Entry("", folder, orphan=True)
        if "pyvenv.cfg" in names and folder != root:
            continue  # a virtual environment holds the examples that graphops ships
        for child in (folder / name for name in names if not name.startswith(".")):
            if os.path.isdir(child):
                (waiting.append if os.path.islink(child) else waiting.appendleft)(child)


def _names(found: Sequence[tuple[Path, Path]]) -> list[str]:
    """Paths below their roots, led by as many of the roots' own last parts as it takes to tell them apart."""
    above = {root: Path(os.path.abspath(root)).parts[1:] for root, _ in found}
    for depth in range(max(map(len, above.values())) + 1):
        lead = {root: parts[-depth:] if depth else () for root, parts in above.items()}
        names = [Path(*lead[root], folder.relative_to(root)).as_posix() for root, folder in found]
        if len(above) > 1:  # among others, an instance that is its own root needs more of a name than "."
            names = [
                above[root][-1] if name == "." and above[root] else name
                for name, (root, _) in zip(names, found, strict=True)
            ]
        if len(set(names)) == len(names):
            return names
    raise InputError("two of the folders give the same names; run them into separate output folders")
