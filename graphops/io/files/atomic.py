"""Writes that replace a file whole, or leave it as it was."""

import errno
import os
import re
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from graphops.errors import InputError, Problem

_STANDARD_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, with the same suffix, that takes the place of `path` on success.

    A link is followed and the old permissions are kept. A device or a pipe is written to, not replaced.
    Any failure to write is raised as an InputError that names `path`.
    """
    with blaming(path), _streamed(path) if is_stream(path) else _renamed(path) as scratch:
        yield scratch


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")


def check_writable(path: Path) -> None:
    """Raise now what `replacing(path)` would raise later. Nothing is left behind."""
    with blaming(path):
        if (descriptor := _descriptor(path)) is not None:
            os.fstat(descriptor)
        elif path.is_dir():
            raise OSError(errno.EISDIR, "it is a folder; name a file")
        elif path.exists() and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, "it is read-only")
        elif not is_stream(path):
            folder = Path(os.path.realpath(path)).parent
            if not folder.exists():
                raise OSError(errno.ENOENT, "its folder does not exist")
            with suppress(FileNotFoundError):
                path.stat()  # shows a name that is too long, or a loop of links
            _probe(folder)


def check_folder_writable(folder: Path) -> None:
    """Raise unless files can be made in `folder`, which may itself have to be made first."""
    with blaming(folder):
        nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
        if not nearest.is_dir():
            raise OSError(errno.ENOTDIR, f"{'it' if nearest == folder else nearest} is not a folder")
        _probe(nearest)


def make_folder(folder: Path) -> None:
    """Make a folder and those above it."""
    with blaming(folder):
        folder.mkdir(parents=True, exist_ok=True)


def is_stream(path: Path) -> bool:
    """Whether `path` is a device, a pipe or an open descriptor, which has no old content to keep."""
    if _descriptor(path) is not None:
        return True
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def _descriptor(path: Path) -> int | None:
    name = os.path.abspath(path)
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", name)
    return int(numbered[1]) if numbered else _STANDARD_STREAMS.get(name)


def _probe(folder: Path) -> None:
    # A byte is written because an empty file still fits on a full disk.
    with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
        probe.write(b"\n")


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Report a failure to write as bad input that names `path`."""
    try:
        yield
    except OSError as error:
        raise InputError(Problem(f"cannot be written: {error.strerror or error}", str(path))) from error


@contextmanager
def _renamed(path: Path) -> Iterator[Path]:
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(6)}.{path.name[-48:]}")
    try:
        old = target.stat() if target.exists() else None
        # A private file stays private while its successor is being written.
        scratch.touch(0o600 if old else 0o666, exist_ok=False)
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        if old:
            _copy_access(old, scratch)
        try:
            scratch.replace(target)
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            shutil.copyfile(scratch, target)  # a file mounted into a container cannot be renamed over
    finally:
        with suppress(OSError):
            scratch.unlink()


def _copy_access(old: os.stat_result, scratch: Path) -> None:
    if hasattr(os, "chown"):
        for user, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(scratch, user, group)
    with suppress(OSError):  # some file systems have no permissions
        scratch.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def _streamed(path: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="graphops-") as folder:
        scratch = Path(folder, path.name)
        yield scratch
        descriptor = _descriptor(path)
        with (
            suppress(BrokenPipeError),  # the reader has seen enough
            scratch.open("rb") as content,
            open(path if descriptor is None else os.dup(descriptor), "wb") as stream,
        ):
            shutil.copyfileobj(content, stream)
