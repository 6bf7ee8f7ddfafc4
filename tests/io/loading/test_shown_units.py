import io

import pytest
from openpyxl import Workbook

from graphops import load


def cargo_with(column, value, number_format):
    lot = {"id": "x", "origin": "Moscow", "destination": "Kazan", "ready": 0, "weight": 1, column: value}
    book, data = Workbook(), io.BytesIO()
    for row in (lot, lot.values()):
        book.active.append([None, *row])
    book.active.cell(2, 2 + list(lot).index(column)).number_format = number_format
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize(
    ("column", "value", "number_format", "read", "warned"),
    [
        ("max_wait", 1.5, '0.0" h"', 90, False),
        ("max_wait", 2, r"0\ \h", 120, False),
        ("max_wait", 2, '#,##0 "Std."_);[Red]-0', 120, False),
        ("max_wait", 2, 'General "days"', 2880, False),
        ("max_wait", 45, '0 "min"', 45, False),
        ("max_wait", 2, '0 "shifts"', 2, True),
        ("ready", 8, '0 "h"', 480, False),
        ("ready", 830, '0 "h"', 830, True),
        ("weight", 80, '0 "t"', 80, False),
        ("weight", 80, '0 "kg"', 80, True),
        ("id", 7, '0 "h"', "7", False),
    ],
)
def test_a_unit_in_the_format_is_obeyed_or_named(folder, column, value, number_format, read, warned):
    instance = load(folder(cargo=cargo_with(column, value, number_format)))
    assert getattr(instance.cargo[0], column) == read
    assert ["without the unit" in warning for warning in instance.source.warnings] == [True] * warned
