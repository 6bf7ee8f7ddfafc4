"""However an instance is saved, it loads as the clean one does."""

import json
import pickle
import shutil
import subprocess
import sys
from datetime import datetime, time, timedelta

import pytest
from openpyxl import Workbook
from pydantic import ConfigDict, model_validator

from graphops import load
from graphops.io.loading.file_tables import TableOptions
from graphops.io.loading.layout import Layout
from graphops.io.loading.state import Loading
from graphops.io.loading.tables import load_table
from graphops.schema.instance import Row
from graphops.schema.network.legs import Leg
from graphops.schema.source import Source
from graphops.schema.values import Number
from tests.paths import CASES

HEADER = ["id", "from", "to", "depart", "arrive", "capacity", "cost"]
ROWS = [
    ["060007", "NO", "Москва-Товарная", 750, 1460, 1200.5, 0.125],
    ["1e3", "Москва-Товарная", "Yard [north]", 1500, 1600, 30, None],
]
CLEAN = "id,from,to,depart,arrive,capacity,cost\n060007,NO,Москва-Товарная,12:30,24:20,1200.5,0.125\n"
CLEAN += "1e3,Москва-Товарная,Yard [north],1500,1600,30,\n"
RUSSIAN = "Расписание, март\r\n\r\nID;From;To;Depart;Arrive; Capacity ;COST;Примечание\r\n"
RUSSIAN += "060007;NO;Москва-Товарная;12:30:00;24:20:00;1\xa0200,5;0,125;а\r\n;;;;;;;\r\n"
RUSSIAN += "1e3;Москва-Товарная;Yard [north];1.500;1 600;30,0;;\r\n"
BASE = {"kind": "schedule", "horizon": 2880, "cargo": []}
INLINE = BASE | {"legs": [dict(zip(HEADER, row, strict=True)) for row in ROWS]}
HEAD = "kind: schedule\nhorizon: 48:00\ncargo:\n"


def assert_is_the_instance(instance):
    values = [
        [leg.id, leg.from_, leg.to, leg.depart, leg.arrive, leg.capacity, leg.cost] for leg in instance.legs
    ]
    assert values == [ROWS[0], [*ROWS[1][:-1], 0]]
    assert (instance.horizon, instance.cargo, instance.source.warnings) == (2880, (), [])


@pytest.mark.parametrize(
    "legs",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        RUSSIAN.encode("cp1251"),
    ],
    ids=["clean", "bom", "utf-16 tabs", "windows-1251"],
)
def test_text_tables(folder, legs):
    assert_is_the_instance(load(folder(legs=legs)))


def test_a_workbook(folder, tmp_path):
    book = Workbook()
    sheet = book.create_sheet("Legs")
    sheet.append(HEADER)
    sheet.append([60007, *ROWS[0][1:3], time(12, 30), timedelta(minutes=1460), "1 200,5", 0.125])
    sheet.append(ROWS[1])
    sheet["A2"].number_format = "000000"
    book.save(tmp_path / "book.xlsx")
    assert_is_the_instance(load(folder("legs: book.xlsx#Legs", HEAD)))


def test_inline_yaml(folder):
    legs = """legs:
      - &first {id: 060007, from: NO, to: Москва-Товарная, depart: 12:30, arrive: 24:20,
                capacity: 1200.5, cost: 125e-3, trip: null}
      - {<<: *first, id: 1e3, from: Москва-Товарная, to: "Yard [north]", depart: 25h, arrive: 1600,
         capacity: 30, cost: ~}"""
    assert_is_the_instance(load(folder(legs, HEAD)))


def test_json_and_mappings(tmp_path):
    (tmp_path / "i.json").write_text(json.dumps(INLINE))
    assert_is_the_instance(load(tmp_path / "i.json"))
    assert_is_the_instance(load(INLINE))


def test_python_values(folder):
    cargo = {"id": 7, "origin": "Moscow", "destination": "Kazan", "weight": 1, "route": ("Moscow", "Kazan")}
    cargo |= {"ready": datetime(2026, 3, 11, 2), "max_wait": timedelta(hours=1)}
    [lot] = load(BASE | {"start": "2026-03-11", "legs": folder() / "legs.csv", "cargo": (cargo,)}).cargo
    assert (lot.id, lot.ready, lot.max_wait, lot.route) == ("7", 120, 60, ("Moscow", "Kazan"))


def test_null_is_an_id_where_one_is_required(folder):
    legs = "legs: [{id: null, from: NULL, to: B, depart: 0, arrive: 1, capacity: 1, trip: null}]"
    [leg] = load(folder(legs, HEAD)).legs
    assert (leg.id, leg.from_, leg.trip) == ("null", "NULL", None)


def test_a_table_inside_a_section(folder, tmp_path):
    (tmp_path / "works").mkdir()
    (tmp_path / "works/close.csv").write_text("From;To\nKazan;Moscow\n")
    text = "kind: network-window\nhorizon: 24:00\nlegs: legs.csv\ncargo: []\n"
    window = load(folder("window:\n  duration: 2h\n  close: works\\close.csv\n", text)).window
    assert (window.duration, window.close[0].from_) == (120, "Kazan")


def cargo_of(separator, column, *cells):
    other = "ready" if column == "weight" else "weight"
    rows = [["id", "origin", "destination", other, column]]
    rows += [[f"C{n}", "Moscow", "Kazan", "1", f'"{cell}"'] for n, cell in enumerate(cells)]
    return "\n".join(map(separator.join, rows))


@pytest.mark.parametrize(
    ("separator", "cells", "setting", "first"),
    [
        (",", ["1.234"], "", 1.234),
        (",", ["1.234"], "decimal: comma", 1.234),
        (",", ["1,234", "2.5"], "", 1234),
        (",", ["1,234", "1,000,000"], "", 1234),
        (";", ["1,234", "2,5"], "", 1.234),
        (";", ["1.234", "2,5"], "", 1234),
        (";", ["1.234", "2.5"], "decimal: comma", 1.234),
        (";", ["1,234"], "decimal: comma", 1.234),
        (";", ["1,234"], "decimal: point", 1234),
    ],
)
def test_the_table_then_the_setting_settles_a_number(folder, separator, cells, setting, first):
    assert load(folder(setting, cargo=cargo_of(separator, "weight", *cells))).cargo[0].weight == first


@pytest.mark.parametrize("cells", [["1,234"], ["1.234", "7"], ["1,234", "2.5", "3,5"]])
def test_an_ambiguous_number_names_the_setting(errors, cells):
    [line] = errors(cargo=cargo_of(";", "weight", *cells))
    assert line.startswith(f'cargo.csv:2: weight: "{cells[0]}" is ambiguous')
    assert "`decimal: comma`" in line


def test_the_table_then_the_setting_settles_a_date(folder, errors):
    head = "kind: schedule\nstart: 2026-03-01\nhorizon: 60d\nlegs: legs.csv\ncargo: cargo.csv\n"

    def day(setting, *cells):
        return load(folder(setting, head, cargo=cargo_of(",", "ready", *cells))).cargo[0].ready / 1440

    assert day("", "03/04/2026", "13/04/2026") == day("date_order: dmy", "03/04/2026") == 33
    assert day("", "03/04/2026", "03/14/2026") == day("date_order: mdy", "03/04/2026") == 3
    assert "`date_order: dmy`" in errors("", head, cargo=cargo_of(",", "ready", "03/04/2026"))[0]


def test_rows_are_what_pydantic_would_build(folder):
    legs = load(folder(legs=CLEAN)).legs
    plain = tuple(Leg(**{k: v for k, v in row.items() if v is not None}) for row in INLINE["legs"])
    assert legs == plain == pickle.loads(pickle.dumps(load(folder(legs=CLEAN)))).legs
    assert [leg.model_fields_set for leg in legs] == [leg.model_fields_set for leg in plain]


class Sample(Row):
    model_config = ConfigDict(extra="allow")
    speed: Number

    @model_validator(mode="after")
    def _slow(self):
        if self.speed > 100:
            raise ValueError("too fast")
        return self


def test_a_row_may_keep_other_columns_and_check_itself(tmp_path):
    (tmp_path / "t.csv").write_text("speed;Rail Age;note\n1,5;1.200;1,5\n200;2,5;x\n3;;\n")
    state = Loading(Source(folder=tmp_path))
    rows = load_table(Layout(Sample, state), TableOptions(file="t.csv"), ("samples",), state)
    extras = [{"Rail Age": "1200", "note": "1,5"}, {"Rail Age": "2.5", "note": "x"}, {}]
    assert [row.model_extra for row in rows] == extras
    assert [(problem.line, problem.message) for problem in state.problems] == [(3, "too fast")]


def test_digest_and_warnings_follow_the_content_not_the_place(folder, tmp_path_factory):
    here = folder(legs=CLEAN.replace("cost", "costs"))
    there = shutil.copytree(here, tmp_path_factory.mktemp("moved") / "copy")
    first, second = load(here).source, load(there).source
    assert (
        first.warnings == second.warnings == ['legs.csv:1: column "costs" is ignored; did you mean "cost"?']
    )
    assert first.digest == second.digest
    others = {load(folder(more, legs=CLEAN)).source.digest for more in ("", "max_legs: 2", "max_legs: 3")}
    assert len(others | {first.digest}) == 4


def test_loading_imports_nothing_heavy():
    case = CASES / "schedule/case-01"
    code = "import sys, graphops; graphops.load(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code, case], text=True).split()
    assert "graphops.io.loading" in modules
    assert not {"numpy", "pandas", "pyomo", "click", "rich"} & set(modules)
