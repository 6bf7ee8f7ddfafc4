"""Instances for the tests of reports, and their results."""

import graphops
from graphops.cli import dispatch
from graphops.cli.streams import Invocation
from graphops.core.control import Control
from graphops.report.html import render
from graphops.solving import solve_instance
from tests.paths import ROOT

INSTANCES = ROOT / "instances"


def solved(source, **options):
    instance = graphops.load(source).with_options(**options)
    return instance, solve_instance(instance, Control())


def report(source, **options):
    return render(*solved(source, **options))


def records(sheets):
    return {
        sheet.name: [dict(zip(sheet.columns, row, strict=True)) for row in sheet.rows] for sheet in sheets
    }


def command(*arguments):
    return dispatch(list(map(str, arguments)), Invocation())


def starter(kind):
    """The starter instance as a mapping, with its tables inline."""
    instance = graphops.load(INSTANCES / kind / "starter")
    return instance.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)


def leg(name, start, end, depart, arrive, **more):
    return {"id": name, "from": start, "to": end, "depart": depart, "arrive": arrive, "capacity": 10, **more}


def lot(name, origin, destination, weight, **more):
    return {"id": name, "origin": origin, "destination": destination, "ready": 0, "weight": weight, **more}


def two_lines(**more):
    """A–B–C carries 10 then 4, and has an empty train too. D–E carries 6. `late` and `huge` cannot go."""
    return {
        "kind": "schedule",
        "horizon": 600,
        "weights": {"moving": 1, "dwell": 1, "origin_wait": 1, "remaining": 5},
        "nodes": [{"id": "A", "name": "Ålesund"}, {"id": "B", "name": "Birch"}, {"id": "C", "name": "Cedar"}],
        "legs": [
            leg("AB", "A", "B", 60, 120, trip="T1"),
            leg("BC", "B", "C", 130, 250, trip="T1"),
            leg("CB", "C", "B", 300, 420),
            leg("DE", "D", "E", 90, 150),
        ],
        "cargo": [
            lot("timber", "A", "C", 4, max_wait=100),
            lot("sand", "A", "B", 6, max_wait=100),
            lot("007", "D", "E", 6, max_wait=100),
            lot("late", "A", "B", 9, max_wait=100),
            lot("huge", "D", "E", 50, max_wait=100),
        ],
        **more,
    }


def disrupted():
    """At 01:30 train 11 is cancelled beyond Birch, and train 13, which takes its timber on, is late."""
    return two_lines(
        version=2,
        legs=[
            leg("AB", "A", "B", 60, 120, trip="11"),
            leg("BC", "B", "C", 130, 250, trip="11"),
            leg("BC2", "B", "C", 240, 360, trip="13"),
        ],
        cargo=[lot("timber", "A", "C", 4, due=300)],
        replan={
            "plan": {"cargo": [{"id": "timber", "status": "delivered", "legs": ["AB", "BC"]}]},
            "now": 90,
            "events": [{"trip": "11", "cancel": True}, {"trip": "13", "delay": 40}],
        },
    )


def long_trains(**more):
    """Train 1 is full by length with three parts of `pipes`; the fourth takes train 2, with the `gas`."""
    return {
        "kind": "schedule",
        "version": 3,
        "horizon": 600,
        "limits": {"length": "max_length", "dangerous": "takes_dangerous"},
        "show": ["customer"],
        "legs": [
            leg("1", "A", "B", 60, 120, max_length=90, takes_dangerous=False),
            leg("2", "A", "B", 200, 260, max_length=200, takes_dangerous=True),
            leg("3", "B", "C", 700, 760),
        ],
        "cargo": [
            lot("pipes", "A", "B", 4, parts=4, length=120, customer="Łódź Steel"),
            lot("gas", "A", "B", 8.5, length=20, dangerous=True, customer="Gasworks"),
            lot("rails", "B", "C", 3, parts=3, length=100, due=630, customer="=Track, Ltd"),
        ],
        **more,
    }


def track(name, start, end, length=600):
    return {"id": name, "from": start, "to": end, "length": length}


def small_station(**train):
    """Three tracks of a minute each, in a row. A goods train stands on the middle one until 00:05."""
    return {
        "kind": "station-route",
        "horizon": 60,
        "tracks": [track("W", "a", "b"), track("P", "b", "c"), track("E", "c", "d")],
        "occupancy": [{"track": "P", "start": 0, "end": 5, "train": "Goods"}],
        "trains": [{"id": "New", "entry": "W", "exit": "E", "arrival": 1, "max_speed": 36, **train}],
    }
