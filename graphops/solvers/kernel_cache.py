"""Keeping the kernels' machine code between runs, in a cache that is never stale and heals itself.

numba's own cache watches only the file that defines a kernel, so it misses a change in what the kernel
calls or reads, and it survives no fault but a missing file. Here a kernel's folder is named after all the
source of the package that defines it, and its files after whatever else is compiled in: the constants and
subkernels that it reaches, in any package, and the fields of its arguments. Any fault means compiling again.

The names are short because a path on Windows stops at 260 characters.
"""

import hashlib
import inspect
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum, EnumType
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize, types
from numba.extending import is_jitted


class KernelCache(caching.NullCache):
    """The cache of one `function`, compiled with `flags`. It keeps nothing if no folder can be written."""

    def __init__(self, function: Callable[..., Any], flags: dict[str, Any]) -> None:
        self._function, self._flags = function, flags

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The kernel as compiled before for the argument types `sig`, or None."""
        # numba's own cache refreshes the context here. That loads its whole compiler, which finished code
        # that allocates nothing has no use for.
        with suppress(Exception):
            if saved := self._files(sig).load(target_context.codegen().magic_tuple()):
                return compiler.CompileResult._rebuild(target_context, *saved)
        return None

    def save_overload(self, sig: Any, compiled: Any) -> None:
        """Keep the `compiled` kernel, unless it holds addresses that are good only in this process."""
        if not compiled.library.has_dynamic_globals:
            with suppress(Exception):
                self._files(sig).save(compiled.codegen.magic_tuple(), compiled._reduce())

    def _files(self, sig: Any) -> "_CheckedFiles":
        # Not named sooner, since a kernel may call what its module defines further down.
        facts = [self._flags, *_function_facts(self._function, set()), *_value_facts(tuple(sig), [], set())]
        name = f"{self._function.__name__[:16]}-{_digest(repr(facts).encode())}"
        folder = _cache_folder(Path(inspect.getfile(self._function)).parent)
        return _CheckedFiles(str(folder), name, source_stamp=None)


class _CheckedFiles(caching.IndexDataCacheFile):
    """Each kernel is kept with its digest, since damaged machine code would still load, and then crash."""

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


def _function_facts(function: Any, seen: set[object]) -> Iterator[object]:
    """What decides a function's machine code: its source file, and the values that it names."""
    yield function.__module__, function.__qualname__, function.__code__.co_firstlineno
    if function in seen:
        return
    seen.add(function)
    yield _digest(Path(inspect.getfile(function)).read_bytes())
    names = list(_names_in(function.__code__))
    named = [function.__globals__[name] for name in names if name in function.__globals__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _value_facts((*named, *enclosed, function.__defaults__), names, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _value_facts(value: Any, names: list[str], seen: set[object]) -> Iterator[object]:
    """What the compiler takes from a value. Of a module it takes only the attributes among `names`."""
    if is_jitted(value):
        yield from _function_facts(value.py_func, seen)
    elif isinstance(value, ModuleType):
        # Each name is spent once, since modules may import each other.
        for name in filter(vars(value).__contains__, names):
            yield from _value_facts(vars(value)[name], [other for other in names if other != name], seen)
    elif isinstance(value, tuple | types.BaseTuple):
        items: Any = value  # a tuple, or numba's type of one
        yield len(items), getattr(items, "_fields", None), getattr(items, "fields", None)
        for item in items:
            yield from _value_facts(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, _digest(value.tobytes())
    elif isinstance(value, EnumType):
        yield dict(value.__members__)
    elif isinstance(value, int | float | complex | str | bytes | Enum | np.generic | np.dtype | types.Type):
        yield value
    else:
        yield getattr(value, "__name__", None), getattr(value, "_fields", None)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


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
def _cache_folder(package: Path) -> Path:
    """The folder for the kernels of a package, in the first home that can be written."""
    sources = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    versions = f"{sys.implementation.cache_tag} {numba.__version__} {np.__version__}"
    name = f"kernels-{_digest(sources + versions.encode())}"
    for home in _cache_homes():
        with suppress(OSError):
            (home / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=home / name).close()
            return home / name
    raise OSError("no folder for the kernels can be written")
