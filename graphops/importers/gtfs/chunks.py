"""A text table of any size as a series of small ones, each under the same header."""

import codecs
from collections.abc import Iterable, Iterator
from itertools import chain

from graphops.io.files.limits import MB

CHUNK_BYTES = 8 * MB
_WIDE = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def whole_rows(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The bytes again, cut only between rows. A file below `CHUNK_BYTES` comes whole and unchanged."""
    pieces, pending = iter(pieces), b""
    for piece in pieces:
        pending += piece
        if len(pending) > CHUNK_BYTES:
            break
    else:
        yield pending
        return
    pieces = chain([pending], pieces)
    if wide := next((name for mark, name in _WIDE if pending.startswith(mark)), None):
        pieces = (text.encode() for text in codecs.iterdecode(pieces, wide, "replace"))
    pending = b""
    for piece in pieces:
        pending += piece
        if len(pending) > CHUNK_BYTES:
            cut = _end_of_last_row(pending)
            yield pending[:cut]
            pending = pending[cut:]
    yield pending


def _end_of_last_row(data: bytes) -> int:
    """After the last line end outside quotation marks. If none is near, parsing finds the fault."""
    line_end = b"\n" if b"\n" in data else b"\r"
    last = at = data.rfind(line_end)
    quotes = data.count(b'"', 0, at)
    while quotes % 2 and at > max(last - 10_000, 0):
        at, after = data.rfind(line_end, 0, at), at
        quotes -= data.count(b'"', max(at, 0), after)
    return ((last if quotes % 2 else at) + 1) or len(data)
