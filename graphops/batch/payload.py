"""An instance packed for a machine that cannot see its files."""

import json
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager
from dataclasses import dataclass
from pathlib import Path

from graphops.core.kinds import KINDS
from graphops.core.version import __version__
from graphops.errors import InputError
from graphops.io.files.limits import read_bytes
from graphops.schema.instance import Instance
from graphops.schema.result import Result


@dataclass(frozen=True)
class Payload:
    """All that a cluster's worker needs to solve an instance."""

    program_version: str
    instance: bytes
    """Pickled, so that it is opened only in the process that solves it."""
    reading_seconds: float
    """Counts towards the time limit; waiting in the cluster's queue does not."""
    cwd: str
    files: dict[str, bytes]
    """By absolute path. Only a benchmark needs any: it times the reading of its problems."""


def pack(instance: Instance, reading_seconds: float) -> Payload:
    """Pack an instance that took `reading_seconds` to read, with any files that solving it reads."""
    needed = instance.source.files if KINDS[instance.kind].relocate else []
    files = {os.path.abspath(path): read_bytes(path) for path in needed}
    return Payload(__version__, pickle.dumps(instance), reading_seconds, os.getcwd(), files)


@contextmanager
def unpacked(payload: Payload) -> Iterator[tuple[Instance, Callable[[Result], Result]]]:
    """Yield the instance, and a function that gives the paths in its result as the sender knows them."""
    if payload.program_version != __version__:
        raise InputError(f"the cluster has graphops {__version__}; install {payload.program_version} on it")
    instance = pickle.loads(payload.instance)
    relocate = KINDS[instance.kind].part("relocate")
    if relocate is None:
        yield instance, lambda result: result
        return
    with tempfile.TemporaryDirectory(prefix="graphops-") as folder:
        root = os.path.realpath(folder)

        def mirrored(path: str | Path) -> str:
            """Relative paths need no change: the working directory is mirrored too."""
            return str(Path(root, *Path(path).parts[1:])) if os.path.isabs(path) else str(path)

        os.makedirs(mirrored(payload.cwd), exist_ok=True)
        for path, content in payload.files.items():
            os.makedirs(os.path.dirname(mirrored(path)), exist_ok=True)
            Path(mirrored(path)).write_bytes(content)

        def for_sender(result: Result) -> Result:
            text = json.dumps(result.to_json()).replace(json.dumps(root)[1:-1], "")
            return result.model_validate(json.loads(text))

        with chdir(mirrored(payload.cwd)):
            yield relocate(instance, mirrored), for_sender
