import json

import pytest

import graphops
from tests.kinds.station.stations import held, station, tracks, works

SIDING = "W:a-b:100 P1:b-c:100 E:b-d:100"


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (station(occupancy=[held("P11", 0, 1)]), '"P11" is not the id of any track; did you mean "P1"'),
        (station(occupancy=[held("W", "23:50", "00:10")]), "past midnight, write 24:10"),
        (station(turns="P1/X"), '"X" is not the id of any track'),
        (station("W:a-b:1 W:b-c:1 E:c-d:1", ""), '"W" is already used'),
        (station(exit="X"), 'exit: "X" is not'),
        (station(stop_tracks="P1|X"), 'stop_tracks: "X" is not'),
        (station(entry_node="c"), 'expected "a" or "b"'),
        (station(arrival=1001), "outside the horizon"),
        (station(earliest_exit=120, latest_exit=60), "00:01 is before earliest_exit"),
        (station(routes="W>E"), 'is not connected: "W" and "E" share no node'),
        (station(routes="W>P1>P2>E"), 'forbidden turn from "P1" to "P2"'),
        (station(routes="W>P1"), "must run from the entry to the exit"),
        (station(routes=["W", "P1", "E"]), 'join the tracks of one route with ">"'),
        (station(SIDING, "", routes="W>P1>E", length=1), 'reverses on "P1"'),
        (works([], objective="fewest-trains"), "needs a duration"),
        (works([], earliest=50, latest=40), "is before earliest"),
        (works([], earliest=101), "past the horizon"),
        (works([held("A", 2, 1)]), "is before the start"),
        (works([]) | {"tracks": tracks("B:a-b:1")}, '"A" is not the id of any track'),
    ],
)
def test_error(instance, words):
    with pytest.raises(graphops.InputError) as error:
        graphops.load(instance)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (station(turns="W/E"), "forbids nothing"),
        (station(stop_duration=60), "makes no stop"),
        (works([held("A1", 0, 1)]), 'counts as always free; did you mean "A1"'),
        (works([held("A", 0, 1)], latest=200), "past the horizon"),
    ],
)
def test_warning(instance, words):
    (warning,) = graphops.solve(instance)["warnings"]
    assert words in warning


def test_error_names_file_and_line(tmp_path, graphops_cli):
    (tmp_path / "held.csv").write_text("track,start,end\nW,0,5\nX,0,5\nE,9,8\n")
    (tmp_path / "station.json").write_text(json.dumps(station() | {"occupancy": "held.csv"}))
    done = graphops_cli("station-route", tmp_path / "station.json")
    assert (done.returncode, done.stdout) == (2, "")
    assert "held.csv:3: track" in done.stderr and "held.csv:4: end" in done.stderr
