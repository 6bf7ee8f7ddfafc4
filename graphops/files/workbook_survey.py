"""A pass over a sheet's XML for what the XLSX library does not guard against, or does not report.

The library unzips without limit and allocates every cell between the first and the last. It also drops
number formats, errors and formulas, so that `060007` would lose its zero and `#N/A` would read as empty.
"""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from xml.etree import ElementTree

from graphops.errors import did_you_mean
from graphops.files.limits import (
    DOCUMENT_VALUES,
    MB,
    TABLE_BYTES,
    TABLE_ROWS,
    TOO_MANY_ROWS,
    check_size,
    refuse,
    unzip,
    zip_errors,
)

_SPARSE_CELLS = 5_000_000
_ROW_OR_CELL = re.compile(
    rb"<(?:\w{1,20}:)?(row|c)(?=[\s>/])(?:([^<>]*?)\sr\s*=\s*[\"']([A-Za-z]{0,9})(\d{1,12})[\"'])?([^<>]*)>"
    rb"(?:(?:<f\b[^<>]*>([^<]*)</f>|<f\b[^<>]*/>)?(?:<v>(#[^<]*)</v>|(?:<v ?/>|<v></v>)?(</c>)))?"
)
_ATTRIBUTE = re.compile(rb"\b([st])\s*=\s*[\"'](\w*)")


@dataclass
class Survey:
    name: str
    sheets: list[str]
    """The workbook's sheets, visible ones first."""
    shown: dict[int, list[tuple[int, int | str]]] = field(default_factory=dict)
    """By row number: a column, and the width to pad its number to or the text to put in its place."""


def survey_sheet(data: bytes, file: str, sheet: str | None) -> Survey:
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

    paths = _sheet_paths(part("xl/workbook.xml"), part("xl/_rels/workbook.xml.rels"))
    name = _choose(list(paths), sheet, file)
    if paths[name] not in members:
        raise refuse(f'is a damaged XLSX workbook: sheet "{name}" is missing', file)
    needed = [members[path] for path in (paths[name], "xl/sharedstrings.xml") if path in members]
    check_size(sum(member.file_size for member in needed), TABLE_BYTES, file, " once unzipped")
    for member in needed:
        _count_tags(unzip(archive, member, file), file)
    widths = _padded_styles(part("xl/styles.xml")) if "xl/styles.xml" in members else {}
    scan = _Scan(Survey(name, list(paths)), widths, file)
    rest = b""
    for piece in unzip(archive, needed[0], file):
        text = rest + piece
        cut = text.rfind(b"row>") + 4 if b"row>" in text else max(text.rfind(b"<"), len(text) - MB, 0)
        scan.feed(text[:cut])
        rest = text[cut:]
    scan.feed(rest)
    return scan.finish()


def _count_tags(pieces: Iterator[bytes], file: str) -> None:
    """Far quicker than the scan, so that what is plainly too large is refused at once."""
    rows = cells = 0
    for piece in pieces:
        rows += piece.count(b"<row")
        cells += piece.count(b"<c") + piece.count(b"<si")
        if rows > TABLE_ROWS + 1:
            raise refuse(TOO_MANY_ROWS, file)
        if cells > DOCUMENT_VALUES:
            raise refuse(f"is too large; the limit is {DOCUMENT_VALUES // 10**6} million cells a sheet", file)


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


def _padded_styles(styles: ElementTree.Element) -> dict[bytes, int]:
    """The styles with a format such as `000000`, and the digits that each shows."""
    codes = {code.get("numFmtId"): code.get("formatCode", "") for code in styles.iterfind(".//{*}numFmt")}
    formats = [codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
    return {b"%d" % index: len(code) for index, code in enumerate(formats) if re.fullmatch("0{2,40}", code)}


@cache
def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - 64
    return number


class _Scan:
    def __init__(self, survey: Survey, widths: dict[bytes, int], file: str) -> None:
        self.survey, self.widths, self.file = survey, widths, file
        self.row = self.column = self.height = self.width = self.filled = 0
        self.styles: dict[bytes, dict[bytes, bytes]] = {}

    def feed(self, xml: bytes) -> None:
        row, column, styles = self.row, self.column, self.styles
        for tag, before, letters, digits, after, formula, error, no_value in _ROW_OR_CELL.findall(xml):
            if tag == b"row":
                row, column = int(digits) if digits else row + 1, 0
                continue
            column = _column_number(letters) if letters else column + 1
            if after.endswith(b"/") or (no_value and not formula):
                continue
            line = int(digits) if digits else row
            self.filled += 1
            if line > self.height:
                self.height = line
            if column > self.width:
                self.width = column
            if not (self.widths or error or no_value):
                continue
            if (attributes := styles.get(before + after)) is None:
                attributes = styles[before + after] = dict(_ATTRIBUTE.findall(before + after))
            kind = attributes.get(b"t", b"n")
            shown: int | str | None = self.widths.get(attributes.get(b"s", b"0")) if kind == b"n" else None
            if kind == b"e" or (no_value and kind == b"n"):
                shown = html.unescape((error or b"=" + formula).decode(errors="replace"))
            if shown:
                self.survey.shown.setdefault(line, []).append((column - 1, shown))
        self.row, self.column = row, column
        if self.height > TABLE_ROWS + 1:
            raise refuse(TOO_MANY_ROWS, self.file)

    def finish(self) -> Survey:
        if self.height * self.width > max(_SPARSE_CELLS, 20 * self.filled):
            message = (
                f"is too large: it spans {self.height:,} rows and {self.width:,} columns, nearly all empty; "
                "delete the stray cells far below or beside the table"
            )
            raise refuse(message, self.file)
        return self.survey
