"""Checks that no output takes the place of an input, of another instance's files, or of another output, and
that a run with no answer replaces no earlier answer.

A folder of tables has a ledger, which says what graphops wrote there. A file's content is looked at only
where no ledger can answer: for a single output such as `-o`, and for tables older than the ledger.
"""

import os
import re
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from graphops.core.wording import some_of
from graphops.errors import InputError, Problem
from graphops.io.files.atomic import blaming, is_stream, write_text
from graphops.io.files.csv_writer import csv_bytes
from graphops.io.files.ledger import Ledger
from graphops.io.files.limits import INSTANCE_BYTES, read_bytes
from graphops.io.files.tables import TABLE_SUFFIXES, split_sheet
from graphops.io.files.tree import INSTANCE_FILES, parse_tree

LEDGER = ".graphops-tables"

_FOLDERS_ABOVE = 3
_OCCASIONAL_COLUMN = re.compile(r".*_name|quantile_.*")
_NO_ANSWER = re.compile(rb'^ {0,2}"status": "(infeasible|timeout)"|class="status (infeasible|timeout)"', re.M)
"""How a result and a report say that they hold no answer."""
_UNANSWERED = "no answer"
"""The ledger's entry for tables that say so."""

NamedTable = tuple[str, Sequence[str], Iterable[Sequence[object]]]
"""A table's name without `.csv`, its header and its rows."""


def check_outputs(
    outputs: Iterable[tuple[str, Path]], inputs: Iterable[Path] = (), instances: Iterable[Path] = ()
) -> None:
    """Raise an InputError if writing any of the `outputs`, each a flag and its path, would destroy something.

    `inputs` are the files that were read. `instances` are instance files that are not yet loaded: they and
    the files that they name count as inputs too.
    """
    named = (path for instance in instances for path in (instance, *_inputs_of(instance)))
    read = {identity(path) for path in (*inputs, *named)}
    flags: dict[Hashable, str] = {}
    for flag, path in outputs:
        if is_stream(path):
            continue
        if (found := identity(path)) in read:
            raise InputError(Problem(f"is an input, which {flag} would overwrite", str(path)))
        if (earlier := flags.setdefault(found, flag)) != flag:
            raise InputError(Problem(f"is given to both {earlier} and {flag}", str(path)))
        if what := _role_of(path):
            raise InputError(Problem(f"is {what}, which {flag} would overwrite", str(path)))


def check_tables_folder(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before solving, a `--csv` folder in which a table is likely to take the place of an input.

    Which tables a result has is known only once it is solved; those named like its `inputs` are likely.
    """
    owners = _tables_of_instances(folder)
    for read in (path for path in inputs if path.suffix.lower() == ".csv"):
        namesake = identity(folder / read.name)
        if namesake == identity(read) or namesake in owners:
            whose = "" if namesake == identity(read) else " of another instance"
            message = f"holds the input {read.name}{whose}, which --csv could overwrite; name another folder"
            raise InputError(Problem(message, str(folder)))


def write_file(path: Path, text: str, answered: bool) -> list[str]:
    """Write a result or a report, and return any warnings.

    One that is not `answered`, being infeasible or out of time, replaces only its like.
    """
    with blaming(path):
        earlier = b"" if answered or is_stream(path) or not path.exists() else path.read_bytes()
    if earlier.strip() and not _NO_ANSWER.search(earlier):
        return [_left_whole(path)]
    write_text(path, text)
    return []


def write_tables(
    folder: Path,
    tables: Iterable[NamedTable],
    inputs: Iterable[Path] = (),
    outputs: Iterable[Path] = (),
    answered: bool = True,
) -> list[str]:
    """Write the tables of `--csv` in place of an earlier run's, all or none, and return any warnings.

    Only tables that graphops wrote are replaced, and one that was edited since is backed up first. None may
    replace the command's `inputs` or other `outputs`. Those of a run that is not `answered` replace only
    their like.
    """
    ledger, named = Ledger(folder, LEDGER), {f"{stem}.csv": (header, rows) for stem, header, rows in tables}
    earlier = [name for name in ledger.entries if Path(name).name == name and name.endswith(".csv")]
    in_use = {identity(path) for path in (*inputs, *outputs)}
    owners = _tables_of_instances(folder)
    contents, edited = {}, []
    with blaming(folder):
        occupied = any((folder / name).exists() for name in (*earlier, *named))
        if occupied and not answered and _UNANSWERED not in ledger.entries:
            return [_left_whole(folder)]
        for name, (header, rows) in named.items():
            path, contents[name] = folder / name, csv_bytes(header, rows)
            if identity(path) in in_use:
                raise InputError(Problem("is in other use, and --csv would overwrite it", str(path)))
            if not path.is_file():
                continue
            if owner := _owner(path) if path.is_symlink() else owners.get(identity(path)):
                raise InputError(Problem(f"is a table of {owner}; give --csv another folder", str(path)))
            if ledger.is_users(name) and not ledger.holds(name, contents[name]):
                if not (ledger.wrote(name) or _has_header_of(path, header)):
                    message = "is not a table that graphops wrote; give --csv another folder"
                    raise InputError(Problem(message, str(path)))
                edited.append(name)
        for name in edited:
            ledger.back_up(name)
        ledger.forget(_UNANSWERED)
        if not answered:
            ledger.entries[_UNANSWERED] = True
        ledger.write(contents)
        stale = [name for name in earlier if name not in named and (folder / name).is_file()]
        return _remove_stale(ledger, stale, {*in_use, *owners})


def _left_whole(path: Path) -> str:
    return f"this run has no answer, so {path} is left as an earlier run wrote it"


def _remove_stale(ledger: Ledger, names: Sequence[str], needed: set[Hashable]) -> list[str]:
    """Remove an earlier run's tables, and warn of those that stay since they are edited or `needed`."""
    staying = []
    for name in names:
        path = ledger.folder / name
        if path.is_symlink() or identity(path) in needed or ledger.is_users(name):
            staying.append(name)
        else:
            path.unlink(missing_ok=True)
            ledger.forget(name)
    if len(staying) < len(names):
        ledger.write({})
    if not staying:
        return []
    why = "tables of an earlier run that were edited or are in other use"
    return [f"{ledger.folder} still holds {why}: {some_of(staying)}; move them away"]


def identity(path: Path) -> Hashable:
    """A key that is equal for all spellings of a path, whether or not the file exists yet."""
    try:
        real = Path(os.path.realpath(path))
    except ValueError:  # a zero byte
        return str(path)
    for known in (real, *real.parents):
        with suppress(OSError):
            status, rest = known.stat(), str(real.relative_to(known))
            return status.st_dev, status.st_ino or known, rest if sys.platform == "linux" else rest.casefold()
    return real


def _tables_of_instances(folder: Path) -> dict[Hashable, Path]:
    """The files named by the instances in this folder and just above it, each with its instance."""
    real = Path(os.path.realpath(folder))
    instances = [*real.glob("*.y*ml")]
    instances += [each / name for each in (real, *real.parents[:_FOLDERS_ABOVE]) for name in INSTANCE_FILES]
    return {identity(path): file for file in dict.fromkeys(instances) for path in _inputs_of(file)}


def _owner(path: Path) -> Path | None:
    folders = (path.parent, Path(os.path.realpath(path)).parent)
    return next(filter(None, (_tables_of_instances(folder).get(identity(path)) for folder in folders)), None)


def _role_of(path: Path) -> str | None:
    """What an existing file is, if it is plainly no earlier output."""
    if not path.is_file():
        return None
    suffix = Path(os.path.realpath(path)).suffix.lower()
    head = b""
    with suppress(OSError), path.open("rb") as stream:
        head = stream.read(65536)
    # A result has a `kind` too, but also a status.
    if suffix in (".yaml", ".yml", ".json") and b'"status"' not in head and "kind" in keys_in(path):
        return "an instance"
    # A fitted model, a plan or a MILP is written anew precisely so that another instance can read it.
    if head[:1] in (b"{", b"<") or suffix in (".mps", ".lp"):
        return None
    if owner := _owner(path):
        return f"a table of {owner}"
    return "a table" if head and suffix in TABLE_SUFFIXES else None


def keys_in(file: Path) -> Mapping[str, Any]:
    """A YAML or JSON file's keys and values, unchecked; none if it cannot be read."""
    with suppress(InputError):
        if file.is_file() and isinstance(
            tree := parse_tree(read_bytes(file, INSTANCE_BYTES), str(file), [])[0], dict
        ):
            return tree
    return {}


def _inputs_of(instance: Path) -> Iterator[Path]:
    return filter(os.path.isfile, paths_named_in(instance))


def paths_named_in(instance: Path) -> Iterator[Path]:
    """Each text in an instance, taken as a path. No schema is needed, so it may have errors or lack files."""
    keys = keys_in(instance)
    level: list[Any] = [keys] if "kind" in keys or instance.name in INSTANCE_FILES else []
    seen: set[str] = set()
    while level:
        value = level.pop()
        if isinstance(value, dict | list):
            level += value.values() if isinstance(value, dict) else value
        elif isinstance(value, str) and value not in seen:
            seen.add(value)
            yield split_sheet(instance.parent / value.strip().replace("\\", "/"))[0]


def _has_header_of(path: Path, header: Sequence[str]) -> bool:
    """Whether the file began as this table: releases only add columns, and at the end."""
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        first = stream.readline(65536).rstrip().split(",")
    old, new = (
        [name for name in names if not _OCCASIONAL_COLUMN.fullmatch(name)] for names in (first, header)
    )
    return len(old) >= min(len(new), 4) and old == new[: len(old)]
