"""Read an MPS or LP file once, strictly, before any solver is timed on it.

HiGHS's reader says what a file means. Where it would silently take another problem than the one written,
the file is mended in a scratch copy, or refused.
"""

import codecs
import gzip
import re
import zlib
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import highspy

from graphops.errors import Problem
from graphops.io.files.limits import MB, TABLE_BYTES, read_bytes, refuse
from graphops.kinds.bench.mps_sections import mended_mps
from graphops.solvers.drivers.matrix import Matrix

_MARKS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_CHANGES_THE_PROBLEM = ("is not defined", "constant on the left-hand side")
_SHOWN_WARNINGS = 3


@dataclass(frozen=True)
class ModelFile:
    """A problem file that has been read."""

    path: Path
    """What the solvers read: the user's file, or its mended copy."""
    matrix: Matrix
    warnings: list[str]


def read_model_file(path: Path, copy_stem: Path) -> ModelFile:
    """Read a problem, or refuse it. Any mended copy is written at `copy_stem`, with the format's suffix."""
    packed = read_bytes(path)
    zipped = packed.startswith(b"\x1f\x8b")
    original = _unzipped(packed, path) if zipped else packed
    form = path.name.lower().removesuffix(".gz").rpartition(".")[2]
    text = _as_utf8(original, path)
    text, doubts = mended_mps(text, path) if form == "mps" else (text, [])
    readable = path
    if text != original or not path.name.endswith(f".{form}.gz" if zipped else f".{form}"):
        readable = copy_stem.with_suffix(f".{form}")
        readable.write_bytes(text)

    highs, log = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    try:
        failed = highs.readModel(str(readable)) == highspy.HighsStatus.kError
    except UnicodeDecodeError:  # the message quotes bytes of the file
        raise refuse(f"cannot be read as an {form.upper()} file: it is not text", path) from None
    errors = [line for line in log if line.startswith("ERROR")]
    warnings = [line for line in log if line.startswith("WARNING")]
    serious = [line for line in warnings if any(sign in line for sign in _CHANGES_THE_PROBLEM)]
    if failed or serious:
        cause = _located(next(iter(errors or serious), "the reader gives no cause"), text, path)
        message = f"cannot be read as an {form.upper()} file: {cause.message.removesuffix(': ignored')}"
        raise refuse(message.replace(" is ignored", " is not allowed"), path, cause.line)
    if highs.getHessianNumNz():
        raise refuse("has a quadratic objective; expected a linear one", path)
    if not highs.getNumCol():
        raise refuse("holds no variables", path)
    matrix = Matrix.from_highs(highs.getLp())
    notes = [str(_located(line, text, path)) for line in warnings[:_SHOWN_WARNINGS]]
    notes += map(str, doubts)
    if len(crossed := ((matrix.lower == 0) & (matrix.upper < 0)).nonzero()[0]):
        notes.append(
            f'{path}: "{matrix.names[crossed[0]]}" has a negative upper bound and a lower bound of 0, '
            "so there is no solution; some readers would drop the lower bound, so state it"
        )
    if form == "mps" and not matrix.maximise and re.search(rb"^\*SENSE:Max", text[:1000], re.MULTILINE):
        notes.append(f"{path}: is minimised, since `*SENSE:Maximize` is only a comment; add OBJSENSE MAX")
    return ModelFile(readable, matrix, notes)


def _unzipped(packed: bytes, path: Path) -> bytes:
    try:
        text = gzip.GzipFile(fileobj=BytesIO(packed)).read(TABLE_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise refuse(f"cannot be unzipped; it is damaged or incomplete ({error})", path) from None
    if len(text) > TABLE_BYTES:
        raise refuse(f"is too large once unzipped; the limit is {TABLE_BYTES // MB} MB", path)
    return text


def _as_utf8(text: bytes, path: Path) -> bytes:
    try:
        encoding = next((name for mark, name in _MARKS.items() if text.startswith(mark)), None)
        if encoding is None and b"\0" in text[:2]:
            encoding = "utf-16-be" if text[0] == 0 else "utf-16-le"
        text = text.decode(encoding).encode() if encoding else text
    except UnicodeError:
        raise refuse("is not text", path) from None
    if not text.isascii():
        try:
            text.decode()
        except UnicodeDecodeError:  # a code page, in names or comments; any reading keeps names apart
            text = text.decode("latin-1").encode()
    if b"\n" not in text:
        text = text.replace(b"\r", b"\n")
    return text


def _located(logged: str, text: bytes, path: Path) -> Problem:
    """A logged message with its line. The MPS reader gives only a word, which is then looked for."""
    message = " ".join(logged.partition("\n")[0].split()).removeprefix("ERROR: ").removeprefix("WARNING: ")
    if place := re.search(r"--> .*:(\d+):\d+", logged):
        return Problem(message, str(path), int(place[1]))
    if word := re.search(r'\((\S+)\)|"([^"]+)"', message):
        found = re.search(rb"(?<!\S)%s(?!\S)" % re.escape((word[1] or word[2]).encode()), text)
        return Problem(message, str(path), text.count(b"\n", 0, found.start()) + 1 if found else None)
    if message.startswith("Anomalous exit") and b"ENDATA" not in text:
        message = "it has no ENDATA line, so it is cut short or is something else"
    return Problem(message, str(path))
