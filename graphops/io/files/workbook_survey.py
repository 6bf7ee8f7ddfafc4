"""A pass over a sheet's XML for what the XLSX library does not guard against, or does not report.

The library unzips without limit, allocates every cell between the first and the last, and copies a shared
text into each cell that uses it. It also drops number formats, errors and formulas, so that `060007` would
lose its zero and `#N/A` would read as empty.
"""

import html
import io
import posixpath
import re
import zipfile
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from xml.etree import ElementTree

from graphops.errors import did_you_mean
from graphops.io.files.limits import (
    CELL_BYTES,
    DOCUMENT_VALUES,
    MB,
    SHEET_TEXT,
    TABLE_BYTES,
    TABLE_ROWS,
    TOO_MANY_ROWS,
    TOO_MUCH_TEXT,
    check_size,
    refuse,
    unzip,
    zip_errors,
)
from graphops.io.files.number_formats import Display, NumberFormats, number_formats

_SPARSE_CELLS = 5_000_000
_MARKUP = 40
"""A generous guess at the bytes of one tag; what a sheet has beyond that is text."""
_ROW_OR_CELL = re.compile(
    rb"<(?:\w{1,20}:)?(row|c)(?=[\s>/])(?:([^<>]*?)\sr\s*=\s*[\"']([A-Za-z]{0,9})(\d{1,12})[\"'])?([^<>]*)>"
    rb"(?:\s*+(?=(<(?:\w+:)?f\b)?)(?:<(?:\w+:)?f\b[^<>]*(?<!/)>([^<]*)</[\w:]+>|<(?:\w+:)?f\b[^<>]*/>)?\s*+"
    rb"(?:<(?:\w+:)?v>([^<]+)|(?:<v ?/>|<v></v>)?(</c>)))?"
)
_ATTRIBUTE = re.compile(rb"\b([st])\s*=\s*[\"'](\w*)")
_SHARED_STRING = re.compile(rb"<(?:\w{1,20}:)?si[\s>/]")
_NEARLY_ONE = (b"0.99999", b"9.9999")


@dataclass
class Survey:
    """Which sheet to read, and what the library would get wrong in it."""

    name: str
    sheets: list[str]
    """The workbook's sheets, visible ones first."""
    shown: dict[int, list[tuple[int, Display]]] = field(default_factory=dict)
    """By row number: the columns whose cells show something else than the library reads."""
    units: dict[int, dict[int, str]] = field(default_factory=dict)
    """By column and row number: the unit that a cell shows after its number."""
    uncalculated: int | None = None
    """The first row with a formula whose value is missing, or may be out of date."""


def survey_sheet(data: bytes, file: str, sheet: str | None) -> Survey:
    """Choose the sheet, and refuse it if it is too large to hand to the library."""
    with zip_errors(file):
        archive = zipfile.ZipFile(io.BytesIO(data))
    members = {member.filename.replace("\\", "/").lower(): member for member in archive.infolist()}

    def part(name: str) -> ElementTree.Element:
        if name not in members:
            raise refuse("is a zip file but not an XLSX workbook; expected CSV, TSV or XLSX", file)
        check_size(members[name].file_size, 32 * MB, file, f" in {name} once unzipped")
        try:
            return ElementTree.fromstring(b"".join(unzip(archive, members[name], file)))
        except (ElementTree.ParseError, LookupError, ValueError) as error:
            raise refuse(f"is a damaged XLSX workbook ({name}: {error})", file) from None

    book = part("xl/workbook.xml")
    paths = _sheet_paths(book, part("xl/_rels/workbook.xml.rels"))
    name = _choose(list(paths), sheet, file)
    if paths[name] not in members:
        raise refuse(f'is a damaged XLSX workbook: sheet "{name}" is missing', file)
    needed = [members[path] for path in (paths[name], "xl/sharedstrings.xml") if path in members]
    check_size(sum(member.file_size for member in needed), TABLE_BYTES, file, " once unzipped")
    text_size = sum(_measure(unzip(archive, member, file), file) for member in needed)
    lengths = _string_lengths(unzip(archive, needed[1], file)) if needed[1:] else ()
    formats = number_formats(part("xl/styles.xml")) if "xl/styles.xml" in members else NumberFormats()
    scan = _Scan(Survey(name, list(paths)), formats, lengths, text_size, file, _asks_to_be_calculated(book))
    rest = b""
    for piece in unzip(archive, needed[0], file):
        text = rest + piece
        cut = text.rfind(b"row>") + 4 if b"row>" in text else max(text.rfind(b"<"), len(text) - MB, 0)
        scan.feed(text[:cut])
        rest = text[cut:]
    scan.feed(rest)
    return scan.finish()


def _measure(pieces: Iterator[bytes], file: str) -> int:
    """Roughly how much text a part holds. Far quicker than the scan, it refuses what is plainly too large."""
    rows = cells = text = 0
    for piece in pieces:
        if any(piece.find(b"<", at - CELL_BYTES, at) < 0 for at in range(CELL_BYTES, len(piece), CELL_BYTES)):
            raise refuse(f"is too large: a cell holds over {CELL_BYTES // 1024} kB of text", file)
        if (text := text + max(0, len(piece) - _MARKUP * piece.count(b"<"))) > SHEET_TEXT:
            raise refuse(TOO_MUCH_TEXT, file)
        rows += piece.count(b"<row")
        cells += piece.count(b"<c") + piece.count(b"<si")
        if rows > TABLE_ROWS + 1:
            raise refuse(TOO_MANY_ROWS, file)
        if cells > DOCUMENT_VALUES:
            raise refuse(f"is too large; the limit is {DOCUMENT_VALUES // 10**6} million cells a sheet", file)
    return text


def _string_lengths(pieces: Iterator[bytes]) -> Sequence[int]:
    """The bytes of each shared text, with its markup."""
    lengths, rest = array("I", [0]), b""
    for piece in pieces:
        text = rest + piece
        cut = text.rfind(b"<") if b"<" in text[-30:] else len(text)
        (first, *others), rest = _SHARED_STRING.split(text[:cut]), text[cut:]
        lengths[-1] += len(first)
        lengths.extend(map(len, others))
    return lengths[1:]


def _sheet_paths(book: ElementTree.Element, links: ElementTree.Element) -> dict[str, str]:
    """Each sheet's place in the archive, visible sheets first."""
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    paths = {}
    for sheet in sorted(book.iterfind(".//{*}sheet"), key=lambda s: s.get("state", "visible") != "visible"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        target = targets.get(link, "")
        path = target if target.startswith("xl/") else posixpath.join("/xl", target)
        paths[sheet.get("name", "")] = posixpath.normpath(path).lstrip("/").lower()
    return paths


def _choose(names: list[str], sheet: str | None, file: str) -> str:
    if not names:
        raise refuse("is a workbook with no sheets", file)
    if sheet is None or sheet in names:
        return sheet or names[0]
    for name in names:
        if name.strip().casefold() == sheet.strip().casefold():
            return name
    listed = ", ".join(f'"{name}"' for name in names[:20])
    raise refuse(f'has no sheet "{sheet}", only {listed}{did_you_mean(sheet, names)}', file)


def _asks_to_be_calculated(book: ElementTree.Element) -> bool:
    """Whether the workbook says that the values stored for its formulas are not to be trusted."""
    settings = book.find("{*}calcPr")
    if settings is None:
        return False
    left_stale = settings.get("calcMode") == "manual" and settings.get("calcOnSave") in ("0", "false")
    return left_stale or settings.get("fullCalcOnLoad") in ("1", "true")


def _end_of_day(text: str) -> str:
    """Restore 24:00: the library rounds a time just short of it up, and then drops the day."""
    return "24:00" if text == "00:00" else text


def _below_zero(value: bytes, text: str) -> str:
    """Restore a time such as -0:30, which the library reads as 23:30 of the day before."""
    if ":" not in text and "-" not in text[1:].replace("e-", ""):
        return text
    minutes, seconds = divmod(round(-float(value) * 86400), 60)
    return f"-{minutes // 60:02}:{minutes % 60:02}:{seconds:02}".removesuffix(":00")


def _unescaped(xml: bytes) -> str:
    return html.unescape(xml.decode(errors="replace"))


def _instead(shown: str, text: str) -> str:
    return shown


@cache
def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - 64
    return number


class _Scan:
    """Goes through a sheet's cells, to measure its extent and text, and to note how each cell is shown."""

    def __init__(
        self,
        survey: Survey,
        formats: NumberFormats,
        lengths: Sequence[int],
        text: int,
        file: str,
        stale: bool,
    ) -> None:
        self.survey, self.formats, self.lengths, self.text, self.file = survey, formats, lengths, text, file
        self.stale = stale
        """Whether the workbook asks for its formulas to be calculated again."""
        self.zeros: list[tuple[int, int, Display]] | None = []
        """The formulas of such a workbook, for as long as all have the value 0."""
        self.row = self.column = self.height = self.width = self.filled = 0
        self.longest = max(lengths, default=0)
        self.styles: dict[bytes, dict[bytes, bytes]] = {}

    def feed(self, xml: bytes) -> None:
        row, column, styles = self.row, self.column, self.styles
        for (
            tag,
            before,
            letters,
            digits,
            after,
            has_formula,
            formula,
            value,
            no_value,
        ) in _ROW_OR_CELL.findall(xml):
            if tag == b"row":
                row, column = int(digits) if digits else row + 1, 0
                continue
            column = _column_number(letters) if letters else column + 1
            if after.endswith(b"/") or (no_value and not has_formula):
                continue
            line = int(digits) if digits else row
            self.filled += 1
            if line > self.height:
                self.height = line
            if column > self.width:
                self.width = column
            if (attributes := styles.get(before + after)) is None:
                attributes = styles[before + after] = dict(_ATTRIBUTE.findall(before + after))
            kind = attributes.get(b"t", b"n")
            display: Display | None = None
            if kind == b"s":
                known = len(value) < 10 and value.isdigit() and int(value) < len(self.lengths)
                self.text += self.lengths[int(value)] if known else self.longest
            elif kind == b"e":
                display = partial(_instead, _unescaped(value or b"=" + formula))
            elif no_value and kind == b"n":
                display = partial(_instead, _unescaped(b"=" + formula))
            elif kind == b"n":
                display = self._number(value, attributes.get(b"s", b"0"), line, column - 1)
            if has_formula and (self.stale or (no_value and kind == b"n")):
                self._note_uncalculated(formula, value, line, column - 1)
            if display:
                self.survey.shown.setdefault(line, []).append((column - 1, display))
        self.row, self.column = row, column
        if self.height > TABLE_ROWS + 1:
            raise refuse(TOO_MANY_ROWS, self.file)
        if self.text > SHEET_TEXT:
            raise refuse(TOO_MUCH_TEXT, self.file)

    def _number(self, value: bytes, style: bytes, line: int, column: int) -> Display | None:
        if unit := self.formats.units.get(style):
            self.survey.units.setdefault(column, {})[line] = unit
        if value.startswith(b"-") and style != b"0":
            return partial(_below_zero, value)
        return _end_of_day if value.startswith(_NEARLY_ONE) else self.formats.masks.get(style)

    def _note_uncalculated(self, formula: bytes, value: bytes, line: int, column: int) -> None:
        self.survey.uncalculated = self.survey.uncalculated or line
        if value not in (b"", b"0", b"0.0"):
            self.zeros = None
        elif value and self.zeros is not None:
            self.zeros.append((line, column, partial(_instead, _unescaped(b"=" + formula))))

    def finish(self) -> Survey:
        # A program that writes formulas without calculating them stores 0 for each.
        for line, column, display in self.zeros or ():
            self.survey.shown.setdefault(line, []).append((column, display))
        if self.height * self.width > max(_SPARSE_CELLS, 20 * self.filled):
            message = (
                f"is too large: it spans {self.height:,} rows and {self.width:,} columns, nearly all empty; "
                "delete the stray cells far below or beside the table"
            )
            raise refuse(message, self.file)
        return self.survey
