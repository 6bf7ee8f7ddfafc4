import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from graphops import InputError, load
from graphops.errors import did_you_mean
from graphops.schema.network.window import NetworkWindow
from tests.paths import CASES

CARGO = "id,origin,destination,ready,weight\n"
TRIP = "id,from,to,depart,arrive,capacity,trip\n"


def test_bad_values_and_cross_checks_come_together(errors):
    cargo = (
        CARGO + "C1,Moscow,Kazan,8:61,1\n\nC2,Moscow,Kazn,0,-1\nC3,Moscow,Kazan,,1\nC4,Moscow,Kazan,50h,1\n"
    )
    lines = errors("colour: 3\nmin_dwell: soon\nmin_dwell: 5\n", cargo=cargo)
    starts = [
        'instance.yaml:5: "colour" is not a known key; expected one of kind,',
        'instance.yaml:6: min_dwell: "soon" is not a duration; expected a number in min',
        "instance.yaml:7: min_dwell: the key is repeated",
        'cargo.csv:2: ready: "8:61" is not a time',
        'cargo.csv:4: weight: "-1" is too small; expected 0 or more',
        'cargo.csv:4: destination: "Kazn" is on no leg; did you mean "Kazan"?',
        "cargo.csv:5: ready: is required, but not given",
        "cargo.csv:6: ready: 3000 (50:00) is outside the horizon",
    ]
    assert [line[: len(start)] for line, start in zip(lines, starts, strict=True)] == starts


@pytest.mark.parametrize("middle", ["L2,B,C,x,40,1,T", "L2,B,,30,40,1,T", "L2,B,C,30,x,1,T"])
def test_a_bad_cell_sets_off_no_false_faults(errors, middle):
    [line] = errors(legs=f"{TRIP}L3,C,D,50,60,1,T\n{middle}\nL1,A,B,10,20,1,T\n")
    assert line.startswith("legs.csv:3: ")


def test_past_midnight(errors):
    [line] = errors(legs=TRIP + "L1,A,B,23:50,00:20,1,\n")
    assert line.startswith("legs.csv:2: arrive: ")
    assert "24:20" in line


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("max_leg: 3", ':5: "max_leg" is not a known key; did you mean "max_legs"?'),
        ("weights:\n  movng: 1", ':6: weights: "movng" is not a known key; did you mean "moving"?'),
        ("weights: 3", 'weights: expected a mapping of keys to values, but found "3"'),
        ("max_legs: 2.5", 'max_legs: "2.5" is not a whole number'),
        ("max_legs: 0", 'max_legs: "0" is too small; expected 1 or more'),
        ("max_dwell: .inf", "for no limit, leave it out"),
        ("min_dwell: 1e999", "is not a finite number"),
        ("time_unit: mins", 'expected s, min or h; did you mean "min"?'),
        ("encoding: klingon", "is not a known encoding"),
        ("version: 4", "is newer than this graphops"),
        ("solve: {method: mip}", 'solve.method: "mip" is not a choice here'),
        ("nodes: lgs.csv", ':5: nodes: lgs.csv: no such file; did you mean "legs.csv"?'),
        ("nodes: {id: A}", 'start each row with "- "'),
        ("nodes: [A]", "expected a mapping of id, name"),
        ("nodes:\n- id: A\n- id: B\n  lat: 91", ':8: lat: "91" is too large; expected 90 or less'),
        ("nodes: [{id: A}, {id: B, lat: x}]", ':5: nodes[1].lat: "x" is not a number'),
        ("nodes: [{id: A, lat: 1,5}]", "write 1.5, not 1,5"),
    ],
)
def test_one_fault_gives_one_plain_line(errors, more, expected):
    [line] = errors(more)
    assert expected in line


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "is empty"),
        ("- a", "is not an instance"),
        ("horizon: 5", "kind: is required"),
        ("kind: shedule", 'did you mean "schedule"?'),
        ("kind: window", "expected network-window or station-window"),
        ("kind: schedule\nhorizn: 5\nlegs: []\ncargo: []", 'did you mean "horizon"?'),
    ],
)
def test_not_an_instance(errors, text, expected):
    [line] = errors(instance=text)
    assert expected in line


@pytest.mark.parametrize(
    ("cargo", "expected"),
    [
        (
            CARGO.replace("weight", "wieght") + "C,Moscow,Kazan,0,1",
            ":1: weight: this column is required; did you",
        ),
        (CARGO.replace("weight", "weight,Weight"), ":1: weight: two columns have this name"),
        (CARGO + "C,Moscow,Kazan,0,1,5", ":2: has 6 cells, but the header has 5"),
    ],
)
def test_the_shape_of_a_table(errors, cargo, expected):
    [line] = errors(cargo=cargo)
    assert line.startswith(f"cargo.csv{expected}")


@pytest.mark.parametrize("row", ["C{0},Moscow,Kazan,0,x{0}\n", "C{0},Moscow,Kazan{0},0,1\n"])
def test_only_the_first_twenty_are_shown(errors, row):
    lines = errors(cargo=CARGO + "".join(map(row.format, range(5000))))
    assert [line.split(":")[1] for line in lines[:20]] == [str(line) for line in range(2, 22)]
    assert lines[20:] == ["... and more; these are the first 20"]


@pytest.mark.parametrize(
    ("cargo", "warning"),
    [("", "cargo.csv: is empty"), (CARGO + "Total,Moscow,Kazan,0,9", 'cargo.csv:2: "Total" is read as')],
)
def test_a_suspect_table_loads_with_a_warning(folder, cargo, warning):
    [given] = load(folder(cargo=cargo)).source.warnings
    assert given.startswith(warning)


def test_hints():
    stations = [f"Station {number}" for number in range(5000)]
    assert did_you_mean("Sation 4321", stations) == '; did you mean "Station 4321"?'
    assert did_you_mean("60007", ["600071", "0060007"]) == '; did you mean "0060007"?'
    assert did_you_mean("Kazan", stations) == ""


def test_option_errors(folder):
    with pytest.raises(InputError) as raised:
        load(folder()).with_options(time_limt=5, gap=-1)
    assert str(raised.value).splitlines() == [
        '"time_limt" is not a known option; did you mean "time_limit"?',
        'gap: "-1" is too small; expected 0 or more',
    ]


def test_a_mapping_that_holds_itself():
    loop = {"kind": "schedule"}
    loop["solve"] = loop
    with pytest.raises(InputError, match="nested too deeply"):
        load(loop)


def test_the_json_schema_takes_what_the_loader_takes():
    case = yaml.safe_load((CASES / "network-window/case-01/instance.yaml").read_text())
    schema = jsonschema.Draft202012Validator(NetworkWindow.model_json_schema())
    assert schema.is_valid(case | {"horizon": "24:00", "nodes": [{"id": 7}], "solve": {"gap": "1e-6"}})
    for change in (
        {"horizon": 0},
        {"horizon": "soon"},
        {"max_legs": 0},
        {"legs": 5},
        {"nodes": [{}]},
        {"x": 1},
    ):
        assert not schema.is_valid(case | change)


WORDS = st.sampled_from(
    ["", "A", "B", "1", "-1", "0:30", "1,234", "1e400", "2026-03-11", "A>B", "id", "from"]
)
JUNK = st.recursive(
    WORDS | st.none() | st.booleans() | st.integers() | st.floats(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)


@settings(max_examples=300)
@given(st.data(), JUNK)
def test_any_value_anywhere_loads_or_is_an_input_error(data, junk):
    leg = {"id": "L", "from": "A", "to": "B", "depart": 1, "arrive": 2, "capacity": 1, "trip": "T"}
    lot = {"id": "C", "origin": "A", "destination": "B", "ready": 0, "weight": 1, "route": "A>B"}
    window = {"close": [{"from": "A", "to": "B"}], "duration": 1}
    instance = {"kind": "network-window", "horizon": 9, "legs": [leg], "cargo": [lot], "window": window}
    instance |= dict.fromkeys(["start", "version", "time_unit", "encoding", "decimal", "solve", "name"])
    part = data.draw(st.sampled_from([instance, leg, lot, window]))
    part[data.draw(st.sampled_from(list(part)))] = junk
    try:
        assert load(instance).kind == "network-window"
    except InputError as error:
        assert error.problems


def test_a_misspelt_key_and_a_long_row_do_not_hide_other_faults(errors):
    lines = errors("max_leg: 3", cargo=CARGO + "C1,Moscow,east,Kazan,0,1\nC2,Moscow,Kazn,0,1\n")
    assert [line.split(": ")[0] for line in lines] == ["instance.yaml:5", "cargo.csv:2", "cargo.csv:3"]
