import io
import re
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl import Workbook

from graphops import InputError
from graphops.io.files import workbook_survey
from graphops.io.files.tables import parse_table


def saved(book):
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def book_of(*rows):
    book = Workbook()
    for row in rows:
        book.active.append(row)
    return book


def rows_of(data, sheet=None):
    return list(parse_table(data, "b.xlsx", ["id", "value"], sheet=sheet).rows())


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (60007, "000000", "060007"),
        (60007, "General", "60007"),
        ("060007", "@", "060007"),
        (1.234, "0.0", "1.234"),
        (time(12, 30), "h:mm", "12:30"),
        (time(5, 24, 13, 460_000), "h:mm:ss", "05:24:13.460"),
        (timedelta(hours=49, minutes=5), "[h]:mm", "49:05"),
        (sum([1 / 24] * 24) - 1e-15, "h:mm", "24:00"),
        (2 - 1e-15, "h:mm", "48:00"),
        (0.999995, "General", "0.999995"),
        (830, '00":"00', "08:30"),
        (1 + 20 / 1440, "h:mm", "24:20"),
        (date(2026, 4, 3), "dd/mm/yyyy", "2026-04-03"),
        (datetime(2026, 4, 3, 6, 7), "m/d/yy h:mm", "2026-04-03 06:07:00"),
        (True, "General", "TRUE"),
        ("#DIV/0!", "General", "#DIV/0!"),
        ("=A1&1", "General", "=A1&1"),
    ],
)
def test_a_cell_reads_as_in_a_clean_csv(value, number_format, text):
    book = Workbook()
    sheet = book.active
    sheet["C3"], sheet["C5"], sheet["D5"], sheet["C7"], sheet["D7"] = "Title", "id", "value", "A", value
    sheet["D7"].number_format = number_format
    assert rows_of(saved(book)) == [(7, ["A", text])]


def test_a_merged_cell_is_the_value_of_each_of_its_rows():
    book = book_of(["id", "value"], ["A", "x"], ["B"], ["C"])
    book.active.merge_cells("B2:B3")
    assert [cells for _, cells in rows_of(saved(book))] == [["A", "x"], ["B", "x"], ["C", ""]]


def test_choosing_the_sheet():
    book = book_of(["A cover sheet"])
    for name in ("Legs", "Cargo #2"):
        sheet = book.create_sheet(name)
        sheet.append(["id", "value"])
        sheet.append([name, 1])
    data = saved(book)
    assert rows_of(data) == [(2, ["Legs", "1"])]
    assert rows_of(data, "cargo #2") == [(2, ["Cargo #2", "1"])]
    with pytest.raises(InputError, match=r'no sheet "Lgs".*did you mean "Legs"'):
        rows_of(data, "Lgs")


def test_a_far_cell_is_refused_before_the_space_between_is_allocated():
    book = book_of(["id"], ["A"])
    book.active["XFD1048576"].number_format = "0.0"
    assert rows_of(saved(book)) == [(2, ["A"])]
    book.active["XFD1048576"] = 1
    with pytest.raises(InputError, match="spans 1,048,576 rows and 16,384 columns"):
        rows_of(saved(book))


def test_the_size_limit_holds_once_unzipped(monkeypatch):
    data = saved(book_of(["id"], *[["A"]] * 2000))
    monkeypatch.setattr(workbook_survey, "TABLE_BYTES", 2 * len(data))
    with pytest.raises(InputError, match="once unzipped"):
        rows_of(data)


def test_a_sheet_that_understates_its_size_is_refused():
    data = io.BytesIO(saved(book_of(["id"], *[["A"]] * 100)))
    with zipfile.ZipFile(data, "a") as archive:
        archive.getinfo("xl/worksheets/sheet1.xml").file_size = 500
        archive.writestr("note", "so that the directory is written again")
    with pytest.raises(InputError, match="damaged"):
        rows_of(data.getvalue())


def test_a_truncated_workbook_is_refused():
    with pytest.raises(InputError, match="damaged or incomplete"):
        rows_of(saved(book_of(["id"]))[:-100])


def test_a_time_past_midnight_in_the_calendar_of_1904():
    book = book_of(["id", "value"], ["A", 1.25])
    book.epoch, book.active["B2"].number_format = datetime(1904, 1, 1), "h:mm"
    assert rows_of(saved(book)) == [(2, ["A", "30:00"])]


def with_text(length, rows, cell):
    """A small file in which every row uses one long text."""
    data = io.BytesIO()
    sheet = f"<worksheet><sheetData>{f'<row>{cell}</row>' * rows}</sheetData></worksheet>"
    parts = {
        "xl/worksheets/sheet1.xml": sheet,
        "xl/sharedStrings.xml": f"<sst><si><t>id</t></si><si><t>{'n' * length}</t></si></sst>",
    }
    with zipfile.ZipFile(io.BytesIO(saved(book_of(["id"])))) as old, zipfile.ZipFile(data, "w") as new:
        for name, content in ({name: old.read(name) for name in old.namelist()} | parts).items():
            new.writestr(name, content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


@pytest.mark.parametrize(
    ("length", "rows", "cell"),
    [
        (1_000_000, 4000, '<c t="s"><v>1</v></c>'),
        (30_000, 10_000, '<c t="s"><v>1</v></c>'),
        (30_000, 10_000, "<x:c t='s'>\n<x:v> 1</x:v></x:c>"),
    ],
)
def test_a_text_shared_by_many_cells_is_refused_before_it_is_copied(length, rows, cell, monkeypatch):
    monkeypatch.setattr("graphops.io.files.workbook.CalamineWorkbook", None)
    with pytest.raises(InputError, match=r"is too large: .* of text"):
        rows_of(with_text(length, rows, cell))


def test_one_long_note_does_not_count_for_every_cell():
    assert len(rows_of(with_text(30_000, 10_000, '<c t="s"><v>0</v></c>'))) == 9_999


def edited(data, old, new):
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(old, new, source.read(name)))
    return copy.getvalue()


def read_with_notes(data, sheet=None):
    guesses = []
    table = parse_table(data, "b.xlsx", ["id", "value"], sheet=sheet, guesses=guesses)
    return [cells[1] for _, cells in table.rows()], [str(guess.note) for guess in guesses]


@pytest.mark.parametrize(
    ("cell", "recalculate", "text", "noted"),
    [
        (b"<f>1+1</f><v>0</v>", b"1", "=1+1", True),
        (b"<f>1+1</f><v>2</v>", b"1", "2", True),
        (b"<f>1-1</f><v>0</v>", b"0", "0", False),
        (b'<f t="shared" si="0"/>', b"0", "=", True),
    ],
)
def test_a_formula_counts_only_once_calculated(cell, recalculate, text, noted):
    data = edited(saved(book_of(["id", "value"], ["a", "=1"])), rb"<f>1</f><v ?(/>|></v>)", cell)
    cells, notes = read_with_notes(edited(data, b'CalcOnLoad="1"', b'CalcOnLoad="%s"' % recalculate))
    assert (cells, ["not calculated" in note for note in notes]) == ([text], [True] * noted)


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (-1 / 48, "h:mm", "-00:30"),
        (-1.5, "[h]:mm", "-36:00"),
        (-1.5, "0.0", "-1.5"),
        (-1e-9, "0.0", "-1e-09"),
    ],
)
def test_a_value_below_zero_stays_so(value, number_format, text):
    book = book_of(["id", "value"], ["a", value])
    book.active["B2"].number_format = number_format
    assert read_with_notes(saved(book)) == ([text], [])


def test_an_error_of_a_newer_excel_spoils_only_its_cell():
    data = edited(saved(book_of(["id", "value"], ["a", "#N/A"])), b"#N/A", b"#SPILL!")
    assert read_with_notes(data) == (["#SPILL!"], [])


def test_a_second_sheet_of_the_same_table_is_named():
    book = book_of(["id", "value"], ["a", 1])
    book.create_sheet("Notes").append(["id", "text"])
    book.create_sheet("Tuesday").append(["id", "value"])
    cells, [note] = read_with_notes(saved(book))
    assert (cells, '"Tuesday" is ignored' in note) == (["1"], True)
    assert read_with_notes(saved(book), "Sheet") == (["1"], [])
