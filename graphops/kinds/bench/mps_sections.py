"""The parts of an MPS file that HiGHS's reader passes over in silence, though they change the problem."""

from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

from graphops.errors import InputError, Problem
from graphops.io.files.limits import refuse

_QUADRATIC = {b"QUADOBJ", b"QMATRIX", b"QSECTION", b"QCMATRIX"}
_SECTIONS = {b"ROWS", b"COLUMNS", b"RHS", b"RANGES", b"BOUNDS", b"ENDATA", *_QUADRATIC}
_HEADERS = {b"OBJSENSE": b"OBJSENSE", b"OBJSENS": b"OBJSENSE", b"OBJNAME": b"OBJNAME"}
_SENSES = {sense + end for sense in (b"MAX", b"MIN") for end in (b"", b"IMIZE", b"IMISE")}
_BOUNDS_WITHOUT_VALUE = {b"FR", b"MI", b"PL", b"BV"}


def mended_mps(text: bytes, path: Path) -> tuple[bytes, list[Problem]]:
    """The text as HiGHS reads it rightly, and warnings. Raises an InputError for what it cannot take."""
    if b"ENDATA" not in text.upper():
        return text, []  # the reader says that it is cut short
    scan = _MpsScan(path)
    lines = _statements(text)
    for number, line, words in lines:
        keyword = words[0].upper()
        if keyword in _HEADERS and len(words) <= 2:
            at, _, value = (number, line, words[1:]) if words[1:] else next(lines, (number, line, [b""]))
            scan.header(_HEADERS[keyword], value[0], number, at, line)
        elif keyword == b"ENDATA":
            scan.after_the_end(lines)
        elif scan.section or keyword != b"NAME":
            scan.statement(number, words)
    scan.choose_objective()
    if scan.edits:
        text = b"".join(scan.edits.get(number, line) for number, line in enumerate(BytesIO(text), 1))
    return text, list(scan.warnings.values())


def _statements(text: bytes) -> Iterator[tuple[int, bytes, list[bytes]]]:
    for number, line in enumerate(BytesIO(text), 1):
        if not line.startswith(b"*") and (words := line.split()):
            yield number, line, words


class _MpsScan:
    """One pass over a file's statements, which gathers warnings and the lines to replace."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.section = b""
        self.edits: dict[int, bytes] = {}
        self.warnings: dict[str, Problem] = {}
        self._headers: dict[bytes, tuple[bytes, int]] = {}
        self._free_rows: dict[bytes, int] = {}
        self._columns: set[bytes] = set()
        self._first_set: dict[bytes, bytes] = {}

    def header(self, name: bytes, value: bytes, number: int, value_number: int, line: bytes) -> None:
        if name in self._headers:
            raise self._refusal(f"{name.decode()} is given twice", number)
        self._headers[name] = value, number
        if name == b"OBJNAME":
            self.edits |= {number: b"*\n", value_number: b"*\n"}
        elif value.upper() not in _SENSES:
            raise self._refusal(f'OBJSENSE is "{value.decode()}"; expected MAX or MIN', value_number)
        elif line.rstrip() != b"OBJSENSE" or value not in (b"MAX", b"MIN"):
            # HiGHS hears the one-line form only before ROWS, and only with the short words.
            mended = b"OBJSENSE%s%s\n" % (b"\n " if self.section else b" ", value[:3].upper())
            if mended.strip() != line.rstrip():
                self.edits |= {value_number: b"*\n", number: mended}

    def statement(self, number: int, words: list[bytes]) -> None:
        keyword = words[0].upper()
        if len(words) == 1 or not self.section:
            if keyword not in _SECTIONS:
                raise self._refusal(f"the section {words[0].decode()[:40]} is not supported", number)
            self.section = keyword
        elif self.section == b"ROWS" and keyword == b"N":
            self._free_rows[b" ".join(words[1:])] = number
        elif self.section == b"COLUMNS":
            self._columns.add(words[0])
        elif self.section in (b"RHS", b"RANGES") and len(words) % 2:
            self._in_set(words[0], number)
        elif self.section == b"BOUNDS" and len(words) == (3 if keyword in _BOUNDS_WITHOUT_VALUE else 4):
            self._in_set(words[1], number)
            if words[2] not in self._columns:
                message = "has a bound but is not in COLUMNS; it is taken as a new variable"
                self._warn("unknown column", f'"{words[2].decode()}" {message}', number)

    def after_the_end(self, lines: Iterator[tuple[int, bytes, list[bytes]]]) -> None:
        for number, _, words in lines:
            if words[0].upper() in (*_SECTIONS, *_HEADERS, b"SOS"):
                raise self._refusal(f"{words[0].decode()} stands after ENDATA", number)
            self._warn("after", "what follows ENDATA is not read", number)

    def choose_objective(self) -> None:
        """Put the row that OBJNAME names first among the N rows, since HiGHS takes the first."""
        rows = self._free_rows
        first = next(iter(rows), b"")
        if b"OBJNAME" in self._headers:
            named, number = self._headers[b"OBJNAME"]
            if named not in rows:
                raise self._refusal(f'OBJNAME is "{named.decode()}", which is no N row', number)
            self.edits |= {rows[first]: b" N  %s\n" % named, rows[named]: b" N  %s\n" % first}
        elif len(rows) > 1:
            message = f'of {len(rows)} N rows the first, "{first.decode()}", is taken as the objective'
            self._warn("objective", message, rows[first])

    def _in_set(self, name: bytes, number: int) -> None:
        if self._first_set.setdefault(self.section, name) != name:
            section = self.section.decode()
            message = f"{section} has several sets, which are merged; some readers take the first"
            self._warn(section, message, number)

    def _warn(self, topic: str, message: str, number: int) -> None:
        self.warnings.setdefault(topic, Problem(message, str(self.path), number))

    def _refusal(self, cause: str, number: int) -> InputError:
        return refuse(f"cannot be read as an MPS file: {cause}", self.path, number)
