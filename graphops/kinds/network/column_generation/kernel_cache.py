"""Keeping the kernels' machine code between runs, in a cache that heals itself."""

import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching, config, serialize

from graphops.schema.network.schedule import TIME_TOLERANCE


def open_cache(function: Callable[..., Any]) -> caching.FunctionCache | caching.NullCache:
    """The cache of one kernel; one that keeps nothing, where no folder can be written."""
    folder = _cache_folder()
    if folder is None:
        return caching.NullCache()
    # numba reads the setting as it opens a cache; the caller's own numba code keeps its usual one.
    settings = vars(config)
    usual, settings["CACHE_DIR"] = settings["CACHE_DIR"], str(folder)
    try:
        return _HealingCache(function)
    except (OSError, RuntimeError):
        return caching.NullCache()
    finally:
        settings["CACHE_DIR"] = usual


class _HealingCache(caching.FunctionCache):
    """numba's own survives only a missing file. Here any fault means compiling again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(Path(self.cache_path), self._impl.filename_base, self._impl.locator)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _CheckedFiles(caching.IndexDataCacheFile):
    """Each kernel is kept with its digest, since damaged machine code would still load, and then crash."""

    def __init__(self, folder: Path, name: str, locator: Any) -> None:
        super().__init__(str(folder), name, locator.get_source_stamp())

    def save(self, key: Any, data: Any) -> None:
        try:
            self._load_index()
        except Exception:
            self.flush()
        code = serialize.dumps(data)
        super().save(key, (hashlib.sha256(code).digest(), code))

    def load(self, key: Any) -> Any:
        digest, code = super().load(key) or (b"", b"")
        return pickle.loads(code) if hashlib.sha256(code).digest() == digest else None


def _cache_homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield Path(__file__).parent / "__pycache__"
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "graphops"
    if hasattr(os, "getuid"):
        with suppress(OSError):
            private = Path(tempfile.gettempdir()) / f"graphops-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            # The cache holds code, so it must not be a folder that someone else prepared.
            found = private.lstat()
            if found.st_uid == os.getuid() and not found.st_mode & 0o077:
                yield private


@cache
def _cache_folder() -> Path | None:
    """Named after all of the engine's source: numba alone misses a change in what a kernel calls."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    digest = hashlib.sha256(source + repr(TIME_TOLERANCE).encode()).hexdigest()[:16]
    for home in _cache_homes():
        folder = home / f"kernels-{digest}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None
