"""Columns that the instance names, a table's defaults, several tables as one, and orders in parts."""

import json
import math

import pytest

import graphops
from graphops.errors import InputError
from graphops.io.loading import Override, load_instance
from graphops.io.loading.added_works import with_works_flags
from graphops.schema.network.events import CapacityChange
from graphops.schema.network.network import Cargo

LEG = {"id": "L", "from": "A", "to": "B", "depart": 10, "arrive": 20, "capacity": 100, "trip": "T"}
LOT = {"id": "x", "origin": "A", "destination": "B", "ready": 0, "weight": 30}
LIMITS = {"length": "max_length", "dangerous": "takes_dangerous"}
HEAD = "kind: schedule\nversion: 3\nhorizon: 100\nlegs: legs.csv\n"
ORDERS = "id,origin,destination,ready,weight,length\n"


def mapping(**keys):
    legs = [LEG | {"max_length": 700, "takes_dangerous": "no"}, LEG | {"id": "M", "trip": "U", "depart": 15}]
    cargo = [LOT | {"length": 90, "dangerous": True, "customer": "Acme"}, LOT | {"id": "y"}]
    return {
        "kind": "schedule",
        "version": 3,
        "horizon": 100,
        "legs": legs,
        "cargo": cargo,
        "limits": LIMITS,
    } | keys


def errors(given):
    with pytest.raises(InputError) as raised:
        graphops.load(given)
    return [str(problem) for problem in raised.value.problems]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(keys, **tables):
        (tmp_path / "instance.yaml").write_text(HEAD + keys)
        legs = "id,from,to,depart,arrive,capacity,Max Length\nL,A,B,10,20,100,700\n"
        for name, text in ({"legs": legs} | tables).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return "."

    return write


def test_rows_hold_their_amounts_figures_and_shown_cells():
    instance = graphops.load(mapping(show=["customer", "Length", "weight"]))
    assert [lot.amounts for lot in instance.cargo] == [(90, 1), (0, 0)]
    assert [leg.capacities for leg in instance.legs] == [(700, 0), (math.inf, math.inf)]
    assert [lot.shown for lot in instance.cargo] == [("Acme", "90", "30"), ("", "", "30")]
    assert [limit.name for limit in instance.load_limits()] == ["weight", "length", "dangerous"]
    assert not instance.source.ignored


def test_a_derived_field_is_no_column():
    instance = graphops.load(mapping(cargo=[LOT | {"order": "7", "amounts": 1}], limits={}))
    assert (instance.cargo[0].order, instance.cargo[0].amounts) == (None, ())
    assert not {"order", "amounts", "shown"} & Cargo.model_json_schema()["properties"].keys()


def test_rows_equal_those_that_pydantic_constructs():
    [row] = graphops.load(mapping(cargo=[LOT], limits={})).cargo
    constructed = Cargo.model_construct(**LOT)
    assert row == constructed and row.__getstate__() == constructed.__getstate__()
    assert all(getattr(row, slot) == getattr(constructed, slot) for slot in Cargo.__mro__[-2].__slots__)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"limits": {"lenght": "max_length"}}, '"lenght" is not a column of `cargo`; did you mean "length"?'),
        ({"limits": {"length": "longest"}}, '"longest" is not a column of `legs`'),
        ({"limits": {"weight": "max_length"}}, "has a meaning already"),
        ({"limits": {f"a{n}": f"b{n}" for n in range(9)}}, "the most is 8"),
        ({"show": ["client"]}, '"client" is not a column'),
        ({"cargo": [LOT | {"length": "long", "dangerous": 0}]}, "neither a number nor yes or no"),
        ({"cargo": [LOT | {"length": -1, "dangerous": 0}]}, "length"),
        ({"cargo": [LOT | {"parts": 2}, LOT | {"id": "x/2"}], "limits": {}}, 'a part of order "x"'),
        ({"cargo": [LOT | {"parts": 10**9}], "limits": {}}, "the limit is 5 million"),
    ],
)
def test_bad_input(keys, message):
    [error] = errors(mapping(**keys))
    assert message in error


def test_an_order_in_parts_becomes_equal_lots_that_keep_its_dwell_rows_and_pins():
    cargo = [LOT | {"parts": 3, "length": 90, "dangerous": "yes", "priority": 6}, LOT | {"id": "y"}]
    keys = mapping(cargo=cargo, dwell=[{"cargo": "x", "min_dwell": 5}])
    plan = {"cargo": [{"id": lot, "legs": ["M"]} for lot in ("x/1", "x/2", "x/3", "y")]}
    instance = graphops.load(keys | {"replan": {"plan": plan, "now": 1, "pin": ["x"]}})
    ids = ["x/1", "x/2", "x/3"]
    assert [(lot.id, lot.order, lot.parts) for lot in instance.cargo] == [
        *((i, "x", 3) for i in ids),
        ("y", None, 1),
    ]
    assert {(lot.weight, lot.priority, lot.amounts) for lot in instance.cargo[:3]} == {(10, 2, (30, 1 / 3))}
    assert [row.cargo for row in instance.dwell] == instance.replan_terms().pin == ids
    assert not instance.source.warnings
    window = with_works_flags(graphops.load(keys), {"close": [{"from": "A", "to": "B"}], "duration": 5})
    assert window.cargo == instance.cargo


def test_parts_need_format_3():
    instance = graphops.load(mapping(cargo=[LOT | {"parts": 3}], limits={}, version=2))
    assert len(instance.cargo) == 1 and "`version: 3`" in instance.source.warnings[0]


def test_an_event_on_a_limit_survives_its_record_and_another_order_of_limits():
    plan = {"cargo": [{"id": "x", "legs": ["M"]}, {"id": "y", "legs": ["L"]}]}
    events = [{"trip": "T", "takes_dangerous": "yes"}, {"leg": "M", "max_length": 50}]
    first = mapping(replan={"plan": plan, "now": 1, "events": events})
    result = json.loads(json.dumps(graphops.solve(first), allow_nan=False))
    assert [event["limits"] for event in result["replan"]["events"]] == [
        {"takes_dangerous": None},
        {"max_length": 50},
    ]
    again = mapping(limits=dict(reversed(LIMITS.items())), replan={"plan": result, "now": 2})
    events = graphops.load(again).replan_terms().events
    assert events == graphops.load(first).replan_terms().events and len(set(events)) == 2
    assert events[0].actions == [CapacityChange("takes_dangerous", math.inf)]
    assert result["cargo"][0]["legs"] == graphops.solve(again)["cargo"][0]["legs"] == ["L"]
    assert graphops.verify(mapping(), result)["valid"]
    assert "not among the `limits`" in errors(again | {"limits": {}})[0]


def test_defaults_fill_what_the_file_lacks_or_leaves_empty_whatever_its_notation(folder):
    keys = "limits: {length: max_length}\nshow: [customer]\n"
    keys += "cargo: {file: a.csv, decimal: comma,\n"
    keys += "  defaults: {weight: 1.250, ready: 5min, length: 14, customer: Own}}"
    instance = graphops.load(folder(keys, a="id;origin;destination;weight\nx;A;B;2,5\ny;A;B;\n"))
    assert [(lot.weight, lot.ready, lot.amounts, lot.shown) for lot in instance.cargo] == [
        (weight, 5, (14,), ("Own",)) for weight in (2.5, 1.25)
    ]
    assert instance.cargo_defaults()["length"] == 14


@pytest.mark.parametrize(
    ("default", "message"), [("wieght: 3", 'did you mean "weight"'), ("weight: heavy", "is not a number")]
)
def test_a_bad_default_is_reported_once_at_its_own_line(folder, default, message):
    [error] = errors(folder(f"cargo:\n  file: a.csv\n  defaults:\n    {default}\n", a=ORDERS + "x,A,B,0,,\n"))
    assert error.startswith("instance.yaml:8") and message in error


def test_several_cargo_tables_are_one_and_a_limit_needs_its_column_in_any(folder):
    keys = "limits: {length: max_length}\ncargo:\n  - a.csv\n  - {file: b.csv, defaults: {weight: 2}}\n"
    keys += "  - {id: z, origin: A, destination: B, ready: 0, weight: 3}\n"
    given = folder(keys, a=ORDERS + "x,A,B,0,1,90\n", b="id,origin,destination,ready\ny,A,B,0\n")
    lots = [(lot.id, lot.weight, lot.amounts) for lot in graphops.load(given).cargo]
    assert lots == [("x", 1, (90,)), ("y", 2, (0,)), ("z", 3, (0,))]
    more = Override("--more", ("cargo",), [LOT], append=True)
    with pytest.raises(InputError, match='--more: "x" is already used'):
        load_instance(given, [more])


@pytest.mark.parametrize(
    ("second", "start"),
    [
        ("x,A,B,0,1,", "b.csv:3: id"),
        ("z,A,B,0,much,", "b.csv:3: weight"),
        ("z,A,Q,0,1,", "b.csv:3: destination"),
    ],
)
def test_an_error_names_the_right_one_of_several_tables(folder, second, start):
    given = folder("cargo: [a.csv, b.csv]", a=ORDERS + "x,A,B,0,1,\n", b=f"{ORDERS}y,A,B,0,1,\n{second}\n")
    assert [error[: len(start)] for error in errors(given)] == [start]


def test_a_missing_file_in_a_list_is_reported_at_its_line(folder):
    [error] = errors(folder("cargo:\n  - a.csv\n  - c.csv\n", a=ORDERS + "x,A,B,0,1,\ny,A,B,0,1,\n"))
    assert error.startswith("instance.yaml:7") and "no such file" in error
