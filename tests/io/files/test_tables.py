import os

import pytest

from graphops import InputError
from graphops.io.files import delimited, tables
from graphops.io.files.limits import TABLE_BYTES
from graphops.io.files.tables import parse_table, read_table


def parse(text):
    return parse_table(text.encode(), "t.csv", ["id", "max_wait"])


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_rows_keep_their_lines_under_a_title(separator, end):
    lines = ['"Lots, March; draft', "", "ID¦ Max Wait", "A¦1", "¦", "", ' B ¦"2,5;"', "C"]
    table = parse(end.join(lines).replace("¦", separator))
    assert (table.header_line, table.find("max_wait")) == (3, 1)
    assert list(table.rows()) == [(4, ["A", "1"]), (7, ["B", "2,5;"]), (8, ["C", ""])]
    lines, columns = table.columns([1, 0])
    assert (list(lines), columns) == ([4, 7, 8], [["1", "2,5;", ""], ["A", "B", "C"]])


def test_a_cell_may_span_lines():
    assert list(parse('id,note\nA,"x\ny"\nB,"z" \n').rows()) == [(2, ["A", "x\ny"]), (4, ["B", "z"])]


@pytest.mark.parametrize(
    "rest", ["B,y\nC,z\n", 'B,"y\nC,z\n', ('"' + "," * 1000 + '"\n') * 3000], ids=range(3)
)
def test_a_stray_quotation_mark_does_not_swallow_rows(rest):
    with pytest.raises(InputError, match=r"t\.csv:2: a quotation mark"):
        list(parse('id,note\nA,"x\n' + rest).rows())


def test_surplus_cells_do_not_shift_columns():
    surplus = []
    assert list(parse("id,max_wait\nA,1,\nB,2,5\n").rows(surplus)) == [(2, ["A", "1"]), (3, ["B", "2"])]
    assert [problem.line for problem in surplus] == [3]


def test_a_value_that_names_a_column_is_not_the_header():
    assert parse("a,b\n1,2\n3,4\nid,5\n").header == ["a", "b"]


def test_spreadsheet_disguises_are_undone():
    rows = parse("id\n'=A1\n''-1\n=\"060007\"\n't Harde\n").rows()
    assert [cells[0] for _, cells in rows] == ["=A1", "'-1", "060007", "'t Harde"]


@pytest.mark.parametrize("rows", [11, 100])
def test_the_row_limit(monkeypatch, rows):
    for module in (delimited, tables):
        monkeypatch.setattr(module, "TABLE_ROWS", 10)
    assert len(list(parse("id\n" + "A\n" * 10).rows())) == 10
    with pytest.raises(InputError, match="too many rows"):
        list(parse("id\n" + "A\n" * rows).rows())


def test_an_endless_line_is_refused():
    with pytest.raises(InputError, match=r"t\.csv:2: this line is too long"):
        parse("id\n" + "," * 4_000_000)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(TABLE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 512 MB"):
        read_table(tmp_path / "t.csv")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_pipe_is_refused_unopened(tmp_path):
    os.mkfifo(tmp_path / "t.csv")
    with pytest.raises(InputError, match="a device or a pipe"):
        read_table(tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("rows", "notes", "doubted"),
    [
        ('a,1,"\nb,2,"\n', ['"', '"'], False),
        ('a,1,"\n\nb,2,x\nc,3, "\n', ['"', "x", '"'], False),
        ('a,",x\nb,",y\n', ["x", "y"], False),
        ('a,1,x\nb,2,"', ["x", '"'], False),
        ('a,1,x\nb,",y\n', ["x", "y"], False),
        ('a,1,"keep\ndry, upright"\n', ["keep\ndry, upright"], False),
        ('a,1,"\nkeep dry\n"\n', ["keep dry"], False),
        ('a,1,"big\nb,2,pipe 12"\n', ["big\nb,2,pipe 12"], True),
    ],
)
def test_quotation_marks_swallow_no_row_in_silence(rows, notes, doubted):
    guesses = []
    table = parse_table(f"id,size,note\n{rows}".encode(), "t.csv", ["id", "size"], guesses=guesses)
    assert [cells[2] for _, cells in table.rows()] == notes
    assert ["look like whole rows" in str(guess.note) for guess in guesses] == [True] * doubted


def test_swallowed_rows_that_nobody_would_hear_of_are_an_error():
    with pytest.raises(InputError, match=r"t\.csv:2: .*runs to line 3"):
        list(parse_table(b'id,size,note\na,1,"big\nb,2,pipe 12"\n', "t.csv", ["id"]).rows())
