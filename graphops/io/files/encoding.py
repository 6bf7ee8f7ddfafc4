"""From bytes to text: Unicode where the file shows it, else the code page that its words suggest."""

import codecs
import re
from dataclasses import dataclass

from graphops.errors import Problem
from graphops.io.files.code_pages import USUAL_PAGES, guess_code_page
from graphops.io.files.limits import MB, refuse

SETTING = "the right one in the instance, as in `encoding: iso-8859-2`"

WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
"""The byte-order marks of the encodings in which a line end takes more than one byte."""
_CELL = re.compile(rb'[^,;\t\r\n"]+')
_SAMPLED_CELLS = 500


@dataclass(frozen=True)
class Guess:
    """What to tell the user of a file that could be read in another way, such as in another code page."""

    note: Problem
    sure: bool = False
    strict_from: int = 2
    """The first format in which it fails `validate --strict`, unless it is `sure`."""


def is_encoding(name: str) -> bool:
    """Whether this names an encoding of text."""
    try:
        return b"a,1\n".decode(name) == "a,1\n" or codecs.lookup(name).name.startswith("utf")
    except (LookupError, ValueError):
        return False


def to_utf8(
    data: bytes,
    file: str,
    encoding: str | None = None,
    setting: str = SETTING,
    guesses: list[Guess] | None = None,
) -> bytes:
    """Recode the content of `file` as UTF-8.

    `encoding` is for data that is not Unicode, and `setting` tells the user where to give it. Without it the
    code page is guessed, and noted in `guesses`; with no such list, only Windows-1251 and -1252 are accepted.
    """
    name = _marked(data) or ("utf-8" if _is_utf8(data) else encoding)
    name = name or _code_page(data, file, setting, guesses)
    if name != "utf-8" or not _is_utf8(data):
        try:
            data = data.decode(name).encode()
        except UnicodeError as error:
            before = data[: getattr(error, "start", 0)].decode(name, "replace")
            message = f"holds bytes that are not {name} text; save the file again as UTF-8"
            message += "" if name.startswith("utf") else f", or give {setting}"
            raise refuse(message, file, before.count("\n") + 1) from None
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    # DOS ends a file with Ctrl-Z, and some exports pad it with zeros.
    data = data.rstrip(b"\x1a\0") if data.strip(b"\0") else data
    if (zero := data.find(b"\0")) >= 0:
        raise refuse("is not a text file: it holds zero bytes", file, data.count(b"\n", 0, zero) + 1)
    return data


def _marked(data: bytes) -> str | None:
    for mark, name in (*WIDE_MARKS, (codecs.BOM_UTF8, "utf-8")):
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero half of each digit, comma and line end.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), min(len(data), 4096) // 20):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), MB):
            decoder.decode(data[start : start + MB], final=start + MB >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _code_page(data: bytes, file: str, setting: str, guesses: list[Guess] | None) -> str:
    if b"\0" in data.rstrip(b"\0"):
        raise refuse("is not a text file: it holds zero bytes", file)
    cells = _foreign_cells(data)
    if 2 * sum(map(_is_utf8, cells)) > len(cells) > 2:
        return "utf-8"
    guess = guess_code_page(b"\n".join(cells))
    word = guess.word.encode(guess.page) if guess and guess.word else cells[0]
    line = data.count(b"\n", 0, max(data.find(word), 0)) + 1
    remedy = f"save the file as UTF-8, or give {setting}"
    if guess is None or (guesses is None and guess.page not in USUAL_PAGES):
        page = guess.page if guess else USUAL_PAGES[-1]
        shown = word[:40].decode(page, "replace")
        raise refuse(f'the encoding is unclear: in {page}, one word is "{shown}"; {remedy}', file, line)
    if guesses is not None and guess.word:
        message = (
            f'the encoding is guessed to be {guess.page}, as in "{guess.word}"; if that is wrong, {remedy}'
        )
        guesses.append(Guess(Problem(message, file, line), guess.sure, 3 if guess.nearly_sure else 2))
    return guess.page


def _foreign_cells(data: bytes) -> list[bytes]:
    """The first distinct cells that are not ASCII. No code page has a separator inside a character."""
    cells: dict[bytes, None] = {}
    start = 0
    while start < len(data) and len(cells) < _SAMPLED_CELLS and (start < 16 * MB or not cells):
        end = data.find(b"\n", start + 65536, start + MB) + 1 or start + MB
        if not (piece := data[start:end]).isascii():
            cells.update(dict.fromkeys(cell for cell in _CELL.findall(piece) if not cell.isascii()))
        start = end
    return [cell for cell in cells if len(cell) < 500][:_SAMPLED_CELLS] or [next(iter(cells))[:500]]
