"""The table writer gives what Python's `csv` module gives."""

import csv
import io

from hypothesis import example, given, settings
from hypothesis import strategies as st

from graphops.io.files.csv_writer import csv_text, plain_cell

CELLS = st.none() | st.booleans() | st.integers() | st.floats() | st.text("aя1 ,;\t\r\n\"'=-", max_size=4)


def line_by_the_module(row, separator):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator).writerow(map(plain_cell, row))
    return stream.getvalue().removesuffix("\r\n") + "\n"


@settings(derandomize=True, deadline=None)
@given(st.lists(st.lists(CELLS, min_size=1, max_size=5), max_size=5), st.sampled_from(",;\t"))
@example([[1, True, 1.0, 0, False, -0.0, 1e15, 10**15, 2, 2.0, "2"], [None], [""]], ",")
def test_every_cell_is_written_as_the_csv_module_writes_it(rows, separator):
    expected = "".join(line_by_the_module(row, separator) for row in [["id"], *rows])
    assert csv_text(["id"], rows, separator) == expected
