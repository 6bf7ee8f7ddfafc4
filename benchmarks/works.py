"""The targets of `import gtfs`, and of `window` on a real line: python -m benchmarks.works"""

import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import yaml

from benchmarks.measure import Measurement, graphops, machine, markdown_table, measure, met
from benchmarks.schedule.instances import folder_of

IMPORT_SECONDS, REFUSAL_SECONDS, WINDOW_SECONDS = 5, 3, 120
WINDOW_GAP = 0.02
MEMORY_MB = 1024
WORKS_GAP, WORKS_MB = 0.05, 2048
BUSY_LINES = [
    ("Campina", "Sinaia"),
    ("Bucuresti Nord Gr.A", "Chitila"),
    ("Ploiesti Sud", "Buzau"),
    ("Brasov", "Sighisoara"),
    ("Ciulnita", "Fetesti"),
]
BUS_TRIPS, RAIL_TRIPS, CALLS = 200_000, 2_000, 26
_DAY = "--date", "2026-03-11"

Row = tuple[str, Measurement, str, str, bool]
"""What was run, what it took, what came of it, its target, and whether that was met."""


def write_feed(folder: Path, bus_trips: int, rail_trips: int, headway: int | None = None) -> Path:
    """A synthetic feed whose trips each call at `CALLS` stops in a row."""
    trips = range(bus_trips + rail_trips)
    tables = {
        "routes": ["route_id,route_type", "Rail,2", "Bus,3"],
        "calendar_dates": ["service_id,date,exception_type", "S,20260311,1"],
        "stops": ["stop_id,stop_lat,stop_lon", *(f"S{n},{45 + n / 100},10" for n in range(1000 + CALLS))],
        "trips": [
            "route_id,service_id,trip_id",
            *(f"{'Rail' if trip < rail_trips else 'Bus'},S,T{trip}" for trip in trips),
        ],
    }
    if headway:
        tables["frequencies"] = ["trip_id,start_time,end_time,headway_secs", f"T0,0:00:00,24:00:00,{headway}"]
    folder.mkdir()
    for name, lines in tables.items():
        (folder / f"{name}.txt").write_text("\n".join(lines))
    with (folder / "stop_times.txt").open("w") as file:
        file.write("trip_id,arrival_time,departure_time,stop_id,stop_sequence\n")
        for trip in trips:
            times = (f"{5 + trip % 17}:{2 * call:02}:00" for call in range(CALLS))
            file.writelines(f"T{trip},{at},{at},S{trip % 1000 + n},{n}\n" for n, at in enumerate(times))
    return folder


def synthetic(scratch: Path) -> list[Row]:
    feed = write_feed(scratch / "national", BUS_TRIPS, RAIL_TRIPS)
    large = measure(graphops("import", "gtfs", feed, *_DAY, "-o", scratch / "rail"), 300, MEMORY_MB)
    legs = (scratch / "rail" / "legs.csv").read_text().count("\n") - 1 if large.exit_code == 0 else 0
    feed = write_feed(scratch / "headway", 0, 1, headway=1)
    dense = measure(graphops("import", "gtfs", feed, *_DAY, "-o", scratch / "none"), 60, MEMORY_MB)
    return [
        (
            f"Import {(BUS_TRIPS + RAIL_TRIPS) * CALLS:,} stop times, most of them of buses (synthetic)",
            large,
            f"{legs:,} legs",
            f"under {MEMORY_MB} MB",
            legs == RAIL_TRIPS * (CALLS - 1) and large.peak_mb <= MEMORY_MB,
        ),
        (
            "Import a headway of one second (synthetic)",
            dense,
            f"exit {dense.exit_code}",
            f"refused in {REFUSAL_SECONDS} s, under {MEMORY_MB} MB",
            dense.exit_code == 2 and dense.seconds <= REFUSAL_SECONDS and dense.peak_mb <= MEMORY_MB,
        ),
    ]


def romania(feed: Path, scratch: Path) -> list[Row]:
    day, plan = scratch / "romania", scratch / "window.json"
    cargo = "--capacity", 30, "--cargo", feed / "synthetic-cargo.csv"
    imported = measure(graphops("import", "gtfs", feed, *_DAY, *cargo, "-o", day), 60)
    works = "--close", "Ploiesti Vest", "Brasov", "--duration", "4h"
    limits = "--gap", WINDOW_GAP, "--time-limit", WINDOW_SECONDS
    # The kernels are compiled once for each installation, which is not the window's time.
    measure(graphops("schedule", Path(__file__).parents[1] / "instances/schedule/starter", "-o", plan), 300)
    window = measure(graphops("window", day, *works, *limits, "-o", plan), 2 * WINDOW_SECONDS)
    result = json.loads(plan.read_text()) if window.exit_code == 0 else {}
    gap = result.get("gap")
    sound = gap is not None and measure(graphops("verify", day, plan, "--strict")).exit_code == 0
    return [
        (
            "Import Romania with 3,000 lots",
            imported,
            f"exit {imported.exit_code}",
            f"{IMPORT_SECONDS} s",
            imported.exit_code == 0 and imported.seconds <= IMPORT_SECONDS,
        ),
        (
            "Close Ploieşti Vest–Braşov for four hours, anywhere in the day",
            window,
            f"gap {gap:.2%}, {len(result['alternatives'])} other starts" if sound else "no sound plan",
            f"{WINDOW_GAP:.0%} in {WINDOW_SECONDS} s",
            sound and result["gap"] <= WINDOW_GAP and window.seconds <= WINDOW_SECONDS,
        ),
    ]


def five_works(scratch: Path) -> list[Row]:
    """Place the works together, and then one by one, each around those before it and in the same time."""
    folder = folder_of("romania-3-days", scratch)
    assert folder is not None
    timetable = yaml.safe_load((folder / "instance.yaml").read_text("utf-8")) | {"kind": "network-window"}
    works: list[dict[str, Any]] = [
        {"id": f"{a} - {b}", "close": [{"from": a, "to": b}], "duration": "3h"} for a, b in BUSY_LINES
    ]

    def place(possessions: list[dict[str, Any]], seconds: float) -> tuple[Measurement, dict[str, Any]]:
        instance, plan = folder / "works.yaml", scratch / "works.json"
        instance.write_text(yaml.safe_dump(timetable | {"possessions": possessions}), "utf-8")
        run = measure(graphops("window", instance, "--time-limit", seconds, "-o", plan), 2 * WINDOW_SECONDS)
        sound = run.exit_code == 0 and measure(graphops("verify", instance, plan)).exit_code == 0
        return run, json.loads(plan.read_text()) if sound else {}

    together, result = place(works, WINDOW_SECONDS)
    name = "Five works of three hours on busy lines, in Romania's three days"
    target = f"{WORKS_GAP:.0%} in {WINDOW_SECONDS} s and {WORKS_MB} MB, no dearer than in turn"
    in_turn = result
    for count, newest in enumerate(works, 1):
        # The last run plans around all five, so it gets as long as the run that it is compared with.
        in_turn = in_turn and place(works[:count], WINDOW_SECONDS / (1 if count == len(works) else 4))[1]
        if not in_turn:
            return [(name, together, "no sound plan", target, False)]
        newest |= {
            "earliest": in_turn["possessions"][-1]["start"],
            "latest": in_turn["possessions"][-1]["end"],
        }
    ours, theirs = ((one["shortfall"], one["objective"]) for one in (result, in_turn))
    outcome = (
        f"gap {result['gap']:.2%}; shortfall and objective {ours[0]:g} and {ours[1]:,.0f}, "
        f"against {theirs[0]:g} and {theirs[1]:,.0f} in turn"
    )
    in_limits = together.seconds <= WINDOW_SECONDS and together.peak_mb <= WORKS_MB
    return [(name, together, outcome, target, in_limits and result["gap"] <= WORKS_GAP and ours <= theirs)]


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        rows = synthetic(Path(scratch))
        if (feed := Path(os.environ.get("GRAPHOPS_PUBLIC_DATA", scratch)) / "gtfs-romania").is_dir():
            rows += romania(feed, Path(scratch)) + five_works(Path(scratch))
        else:
            print("Romania is skipped: GRAPHOPS_PUBLIC_DATA holds no gtfs-romania", file=sys.stderr)
    cells = [
        (name, outcome, f"{run.seconds:.1f}", f"{run.peak_mb:.0f}", f"{target}: {met(good)}")
        for name, run, outcome, target, good in rows
    ]
    print(markdown_table(("Run", "Outcome", "Seconds", "Peak MB", "Target"), cells))
    print(f"\n{machine()}")
    return 0 if all(row[-1] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
