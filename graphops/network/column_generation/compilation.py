"""Compiling the kernels, and keeping the machine code between runs."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import config, event

from graphops.schema.schedule import TIME_TOLERANCE

NOTICE = "compiling the search kernels; this takes some seconds, and happens once"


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
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = hashlib.sha256(source + repr(TIME_TOLERANCE).encode()).hexdigest()[:16]
    for home in _cache_homes():
        folder = home / f"kernels-{digest}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


# Kernels allocate nothing, so they need no reference counting; that halves compile time and speeds up calls.
_FLAGS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It runs without the GIL."""
    folder = _cache_folder()
    # numba reads the setting as it decorates; the caller's own numba code keeps its usual cache.
    settings = vars(config)
    usual, settings["CACHE_DIR"] = settings["CACHE_DIR"], str(folder or "")
    try:
        compiled: Callable[..., Any] = numba.njit(function, cache=folder is not None, **_FLAGS)
    finally:
        settings["CACHE_DIR"] = usual
    return compiled


def subkernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    flags: dict[str, Any] = _FLAGS | {"no_cpython_wrapper": True}
    compiled: Callable[..., Any] = numba.njit(function, **flags)
    return compiled


class _Announcer(event.Listener):
    def __init__(self, tell: Callable[[], None]) -> None:
        self._tell = tell
        self._told = False

    def on_start(self, _: Any) -> None:
        if not self._told:
            self._told = True
            self._tell()

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def announcing_compilation(tell: Callable[[], None]) -> Iterator[None]:
    with event.install_listener("numba:compile", _Announcer(tell)):
        yield
