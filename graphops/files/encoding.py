"""From bytes to text: Unicode where the file shows it, else Windows-1251 or -1252 by its words."""

import codecs
import re
from collections import Counter

from graphops.files.limits import MB, refuse

SETTING = "`encoding: windows-1250` (or whichever it is) in the instance"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_ASCII = bytes(range(128))
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_LETTERS = re.compile(r"[^\W\d_]+")
_PUNCTUATION = "\xa0\xad–—‘’‚“”„«»…•·°§№€£©®™±×´²³"
# Accented letters that stand alone in western text; in Windows-1251 their bytes are letters too.
_LONE_WESTERN = set("àÀèÈéÉåÅøØöÖüÜ")


def is_encoding(name: str) -> bool:
    try:
        return b"a,1\n".decode(name) == "a,1\n" or codecs.lookup(name).name.startswith("utf")
    except (LookupError, ValueError):
        return False


def to_utf8(data: bytes, file: str, encoding: str | None = None, setting: str = SETTING) -> bytes:
    """The text of a file as UTF-8. `encoding` is for files that are not Unicode; `setting` names it."""
    name = _marked(data) or ("utf-8" if _is_utf8(data) else encoding or _code_page(data, file, setting))
    if name != "utf-8" or not _is_utf8(data):
        try:
            data = data.decode(name).encode()
        except UnicodeError as error:
            before = data[: getattr(error, "start", 0)].decode(name, "replace")
            message = f"holds bytes that are not {name} text; save the file again as UTF-8"
            raise refuse(message, file, before.count("\n") + 1) from None
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    # DOS ends a file with Ctrl-Z, and some exports pad it with zeros.
    data = data.rstrip(b"\x1a\0") if data.strip(b"\0") else data
    if (zero := data.find(b"\0")) >= 0:
        raise refuse("is not a text file: it holds zero bytes", file, data.count(b"\n", 0, zero) + 1)
    return data


def _marked(data: bytes) -> str | None:
    for mark, name in _MARKS:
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


def _code_page(data: bytes, file: str, setting: str) -> str:
    """Statistical detectors need more text than a short table has; the shape of its words does not."""
    if b"\0" in data.rstrip(b"\0"):
        raise refuse("is not a text file: it holds zero bytes", file)
    words = _foreign_words(data)
    if _mostly_utf8(words):
        return "utf-8"
    votes = Counter(_vote(word) for word in words)
    cyrillic, western, neither = votes["cp1251"], votes["cp1252"], votes["neither"]
    if cyrillic > 2 * (western + neither):
        return "cp1251"
    if western > 2 * cyrillic + 10 * neither:
        return "cp1252"
    if set(votes) == {"same"}:
        return "cp1252"
    word = next((w for w in words if _vote(w) == "neither"), None) or next(
        w for w in words if _vote(w) != "same"
    )
    readings = [word[:40].decode(name, "replace") for name in ("cp1251", "cp1252")]
    message = (
        f'the encoding is unclear: one word is "{readings[0]}" in Windows-1251 and "{readings[1]}" in '
        f"Windows-1252; save the file as UTF-8, or give {setting}"
    )
    raise refuse(message, file, data.count(b"\n", 0, data.find(word)) + 1)


def _foreign_words(data: bytes) -> list[bytes]:
    """The first distinct words that are not ASCII."""
    words: dict[bytes, None] = {}
    start = 0
    while start < len(data) and len(words) < 2000 and (start < 16 * MB or not words):
        end = data.find(b"\n", start + 65536, start + MB) + 1 or start + MB
        if not (piece := data[start:end]).isascii():
            words.update(dict.fromkeys(word[:200] for word in _WORD.findall(piece) if not word.isascii()))
        start = end
    return list(words)


def _mostly_utf8(words: list[bytes]) -> bool:
    return 2 * sum(map(_is_utf8, words)) > len(words) > 2


def _vote(word: bytes) -> str:
    """Cyrillic words are wholly outside ASCII; western ones have an accent here and there."""
    cyrillic, western = word.decode("cp1251", "replace"), word.decode("cp1252", "replace")
    if cyrillic == western:
        return "same"
    runs = _LETTERS.findall(cyrillic)
    foreign = len(word.translate(None, _ASCII))
    if 2 * foreign > len(word) + 1 or foreign == len(word) > 1:
        # KOI8-R read as Windows-1251 swaps the cases; DOS-866 gives signs and Serbian letters.
        swapped = any(len(run) > 3 and run[0].islower() and run[1:].isupper() for run in runs)
        if not swapped and all(
            c.isascii() or "А" <= c <= "я" or c in "ЁёІіЇїЄєҐґЎў" + _PUNCTUATION for c in cyrillic
        ):
            return "cp1251"
    if ("№" in cyrillic[0] + cyrillic[-1] and foreign == 1 and len(word) == 1) or cyrillic == "€":
        return "cp1251"
    if len(word) == 1 and western.isalpha():
        return "either" if western in _LONE_WESTERN else "cp1251"
    if foreign == len(word) > 3:
        return "neither"
    # Inside a word, these signs are Polish or Romanian letters of Windows-1250.
    inner = western[1:-1]
    if all(c.isalpha() or c in _PUNCTUATION for c in western) and not set("³²£ºª") & set(inner):
        return "cp1252"
    return "neither"
