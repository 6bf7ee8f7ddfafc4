"""What the loader offers to the kinds: format 2 columns, names in place of ids, and flags."""

from pathlib import Path
from typing import Any, Literal

import pytest
from pydantic import ConfigDict

import graphops.io.loading
from graphops import InputError
from graphops.io.loading import Override, load_instance
from graphops.schema.instance import Instance, Row, Section
from graphops.schema.source import Fault, Replacement
from graphops.schema.values import Chain, Document, Format2, Id, Positive, Table, Time


class Order(Row):
    id: Id
    via: Chain[Id] = ()
    priority: Format2[Positive] = 1.0


class Note(Row):
    model_config = ConfigDict(extra="allow")
    id: Id
    year: Format2[Positive | None] = None


class Again(Section):
    now: Time = 0.0
    plan: Document[dict[str, Any]] | None = None
    orders: Table[Order] = ()


class Toy(Instance):
    kind: Literal["toy"]
    orders: Table[Order] = ()
    notes: Table[Note] = ()
    again: Again | None = None

    def resolve_names(self):
        for row, order in enumerate(self.orders):
            for at, node in enumerate(order.via):
                if node == "Ashby":
                    yield Replacement(("orders", row, "via", at), "A")
                elif node == "North":
                    yield Fault(("orders", row, "via"), "fits several nodes")

    def faults(self):
        for table, orders in (
            (("orders",), self.orders),
            (("again", "orders"), (self.again or Again()).orders),
        ):
            for row, order in enumerate(orders):
                if set(order.via) - {"A", "B"}:
                    yield Fault((*table, row, "via"), "is unknown")


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setattr(graphops.io.loading, "_model", lambda given, state: Toy)
    monkeypatch.chdir(tmp_path)
    Path("toy").mkdir()

    def load(text, *overrides, orders=""):
        Path("toy/instance.yaml").write_text(f"kind: toy\n{text}")
        Path("toy/orders.csv").write_text(orders)
        return load_instance("toy", overrides)

    return load


@pytest.mark.parametrize("table", ["orders.csv", "[{id: a, Priority: urgent}]"])
def test_format_1_ignores_a_newer_column_and_says_so(toy, table):
    instance = toy(f"orders: {table}", orders="id,Priority\na,urgent\n")
    assert instance.orders[0].priority == 1
    [warning] = instance.source.warnings
    assert '"Priority" is ignored' in warning and "`version: 2`" in warning
    assert warning in instance.source.remarks


def test_format_2_reads_it_and_alone_hints_at_it(toy):
    assert toy("version: 2\norders: [{id: a, priority: 3}]").orders[0].priority == 3
    assert 'did you mean "priority"' in toy("version: 2\norders: [{id: a, priorty: 3}]").source.warnings[0]
    assert not toy("orders: [{id: a, priorty: 3}]").source.warnings


def test_a_row_that_keeps_other_columns_keeps_a_newer_one_among_them(toy):
    [note] = toy("notes: [{id: a, year: leap}]").notes
    assert (note.year, note.model_extra) == (None, {"year": "leap"})


def test_names_become_ids_and_an_unclear_one_is_reported_once(toy):
    assert toy("orders: orders.csv", orders="id,via\na,Ashby>B\n").orders[0].via == ("A", "B")
    with pytest.raises(InputError) as raised:
        toy("orders: orders.csv", orders="id,via\na,Ashby\nb,North\nc,Z\n")
    assert [(p.line, p.message) for p in raised.value.problems] == [
        (3, "fits several nodes"),
        (4, "is unknown"),
    ]


def test_flags_set_keys_and_add_rows_from_the_working_directory(toy):
    Path("more.csv").write_text("id\nb\n")
    Path("plan.json").write_text('{"cargo": []}')
    instance = toy(
        "again: {now: 5, orders: orders.csv}",
        Override("--now", ("again", "now"), "1:00"),
        Override("PLAN", ("again", "plan"), Path("plan.json")),
        Override("--orders", ("again", "orders"), Path("more.csv"), append=True),
        Override("--order", ("again", "orders"), [{"id": "c"}], append=True),
        orders="id\na\n",
    )
    assert (instance.again.now, instance.again.plan) == (60, {"cargo": []})
    assert [order.id for order in instance.again.orders] == ["a", "b", "c"]
    assert {Path("more.csv"), Path("plan.json")} <= set(instance.source.files)


@pytest.mark.parametrize(
    ("override", "error"),
    [
        (Override("--now", ("again", "now"), "soon"), '--now: "soon" is not a time'),
        (Override("--order", ("again", "orders"), [{"id": "c", "via": "Z"}], True), "--order: is unknown"),
        (Override("--orders", ("again", "orders"), Path("more.csv"), True), "more.csv:3: via: is unknown"),
        (
            Override("--orders", ("again", "orders"), Path("none.csv"), True),
            "--orders: none.csv: no such file",
        ),
    ],
)
def test_a_fault_in_a_flag_names_the_flag_or_its_file(toy, override, error):
    Path("more.csv").write_text("id,via\nb,A\nc,Z\n")
    with pytest.raises(InputError) as raised:
        toy("again: {orders: [{id: a}]}", override)
    assert str(raised.value).startswith(error)
