"""Finished runs, saved as they come, so that `--resume` can go on after any interruption.

A journal is named by a digest of all that makes runs comparable, and kept in the user's state folder: a
benchmark has no output file when it prints its result, runs under `graphops run`, or is called from Python.
Each start writes a file of its own, so benchmarks that run at once never mix their lines.
"""

import hashlib
import json
import os
import secrets
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from graphops.errors import InputError
from graphops.io.files.atomic import write_text
from graphops.schema.bench.result import BenchRun

KEPT_DAYS = 30


def journal_folder() -> Path:
    """Where finished runs are kept."""
    if own := os.environ.get("GRAPHOPS_STATE_DIR"):
        return Path(own) / "bench"
    base = os.environ.get("XDG_STATE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.local/state")) / "graphops" / "bench"


class Journal:
    """The saved runs of benchmarks with this identity."""

    def __init__(self, identity: Any) -> None:
        self._key = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:24]
        self.folder = journal_folder()
        self._file = self.folder / f"{self._key}.{time.time_ns():020}.{secrets.token_hex(4)}.jsonl"
        self.failure: str | None = None
        """Why runs are not being saved. The benchmark goes on without."""

    def latest(self) -> list[BenchRun]:
        """The runs of the last start that finished any. A line that was cut short is a run to make again."""
        runs: list[BenchRun] = []
        with suppress(OSError):
            for file in sorted(self.folder.glob(f"{self._key}.*.jsonl"), reverse=True):
                for line in file.read_bytes().splitlines():
                    with suppress(ValidationError):
                        runs.append(BenchRun.model_validate_json(line))
                if runs:
                    break
        return runs

    def begin(self, kept: list[BenchRun]) -> None:
        """Start a file with the runs carried over, and delete old journals."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_text(self._file, "".join(f"{run.model_dump_json()}\n" for run in kept))
        except (OSError, InputError) as error:
            self.failure = str(error)
        with suppress(OSError):
            for old in self.folder.glob("*.*.*.jsonl"):
                if time.time() - old.stat().st_mtime > KEPT_DAYS * 86_400:
                    old.unlink()

    def add(self, run: BenchRun) -> None:
        """Save one run, so that it survives a kill."""
        try:
            with self._file.open("a", encoding="utf-8") as stream:
                stream.write(f"{run.model_dump_json()}\n")
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            self.failure = self.failure or str(error)
