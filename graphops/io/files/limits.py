"""The stated limits on input, and reads that keep to them."""

import gc
import hashlib
import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from graphops.errors import InputError, Problem, did_you_mean

MB = 1024 * 1024
TABLE_BYTES = 512 * MB
TABLE_ROWS = 5_000_000
TABLE_COLUMNS = 16_384
CELL_BYTES = 256 * 1024
SHEET_TEXT = 256 * MB
INSTANCE_BYTES = 64 * MB
NESTING = 32
INSTANCE_NODES = 1_000_000
DOCUMENT_VALUES = 20_000_000
TOO_DEEP = f"is nested too deeply; the limit is {NESTING} levels"
TOO_MANY_ROWS = f"has too many rows; the limit is {TABLE_ROWS // 10**6} million"
TOO_MUCH_TEXT = f"is too large: its cells hold over {SHEET_TEXT // MB} MB of text, the limit for a sheet"

_DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


def refuse(message: str, file: object, line: int | None = None) -> InputError:
    """Make the error to raise for a fault in a file."""
    return InputError(Problem(message, str(file), line))


def check_size(size: int, limit: int, file: object, state: str = "") -> None:
    """Refuse a `file` whose `size` is over `limit` bytes. `state`, such as " once unzipped", follows it."""
    if size > limit:
        raise refuse(f"is too large: {-(-size // MB):,} MB{state}; the limit is {limit // MB} MB", file)


def file_size(path: Path) -> int:
    """Measure a regular file. A device or a pipe is refused unopened, since it may never end."""
    with read_errors(path):
        try:
            status = path.stat()
        except (FileNotFoundError, NotADirectoryError):
            raise refuse(f"no such file{_nearest_file(path)}", path) from None
    if not stat.S_ISREG(status.st_mode):
        found = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise refuse(f"is {found}; expected a regular file", path)
    return status.st_size


def read_bytes(path: Path, limit: int = TABLE_BYTES) -> bytes:
    """Read a regular file of at most `limit` bytes."""
    size = file_size(path)
    check_size(size, limit, path)
    with read_errors(path), path.open("rb") as stream:
        return stream.read(size)


def file_digest(path: Path) -> str:
    """The SHA-256 of a file of any size."""
    file_size(path)
    with read_errors(path), path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@contextmanager
def read_errors(path: Path) -> Iterator[None]:
    """Report a file that the system cannot read, or a path that it cannot take, as bad input."""
    try:
        yield
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise refuse(f"cannot be read: {cause}", str(path)[:300]) from None


@contextmanager
def zip_errors(file: object) -> Iterator[None]:
    """Report what `zipfile` raises about a damaged archive as bad input."""
    try:
        yield
    except _DAMAGED_ZIP as error:
        raise refuse(f"cannot be unzipped; it is damaged or incomplete ({error})", file) from None


def unzip(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, file: object, limit: int = TABLE_BYTES
) -> Iterator[bytes]:
    """Yield a `member` of at most `limit` bytes in pieces. `file` is its name in messages.

    One that understates its size fails its checksum where it claims to end.
    """
    check_size(member.file_size, limit, file, " once unzipped")
    if member.flag_bits & 1:
        raise refuse("is protected by a password; save it without one", file)
    # zipfile cannot bound what the other methods expand to.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise refuse("is packed by an unusual method; zip it again with the standard one, deflate", file)
    with zip_errors(file), archive.open(member) as stream:
        while piece := stream.read(4 * MB):
            yield piece


@contextmanager
def paused_gc() -> Iterator[None]:
    """Pause the garbage collector, which would double the time of a read: many objects, and no cycles."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            if not gc.get_freeze_count():
                gc.freeze()
                gc.unfreeze()  # now in the oldest generation, and spared two collections on the way there
            gc.enable()


def _nearest_file(path: Path) -> str:
    try:
        return did_you_mean(path.name, sorted(entry.name for entry in path.parent.iterdir()))
    except OSError:
        return ""
