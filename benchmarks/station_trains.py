"""Synthetic trains for the station benchmark: on a real layout, and in great numbers on a small one."""

import csv
import json
import random
from pathlib import Path
from typing import Any

from benchmarks.measure import graphops, measure

MAIN_STATION = "48.198,15.600,48.218,15.645"
PLATFORMS = ("201", "202", "203", "204", "205", "206")
HEADWAY = 300
"""Mean seconds between trains at the small station, which is then nearly full."""


def fifty_trains(folder: Path, map_file: Path, whole_map: bool = False, seed: int = 1) -> Path:
    """Two hours of trains between the running lines of St. Pölten. At the main station, most of them stop."""
    box = () if whole_map else ("--bbox", MAIN_STATION)
    measure(graphops("import", "osm", map_file, "-o", folder, *box))
    with (folder / "boundaries.csv").open(newline="", encoding="utf-8") as stream:
        lines = {row["track"]: row for row in csv.DictReader(stream) if row["use"] in ("main", "branch")}
    runs = [(entry, exit_) for entry in lines for exit_ in lines[entry]["exits"].split("|") if exit_ in lines]
    rng = random.Random(seed)
    with (folder / "trains.csv").open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        limits = ("max_speed", "length", "max_entry_delay", "stop_tracks", "stop_duration")
        writer.writerow(("id", "entry", "exit", "arrival", *limits))
        for number, arrival in enumerate(sorted(rng.randrange(7200) for _ in range(50)), 1):
            stop = ("", "") if whole_map else ("|".join(PLATFORMS), rng.choice((120, 180, 300)))
            freight = (60, 600, 600, "", "")
            kind = freight if rng.random() < 0.3 else (120, rng.choice((100, 150, 200)), 120, *stop)
            writer.writerow((f"T{number}", *rng.choice(runs), 8 * 3600 + arrival, *kind))
    return folder


def long_day(path: Path, count: int) -> Path:
    """A station of three platforms on a single line, with as long a horizon as the trains need."""
    rng = random.Random(1)
    ends = {"W": ("west", "a"), "P1": ("a", "b"), "P2": ("a", "b"), "P3": ("a", "b"), "E": ("b", "east")}
    trains: list[dict[str, Any]] = []
    for number, arrival in enumerate(sorted(rng.randrange(count * HEADWAY) for _ in range(count))):
        entry, exit_ = rng.sample("WE", 2)
        train = {"id": f"T{number}", "entry": entry, "exit": exit_, "arrival": arrival}
        train |= {"max_speed": 60, "length": 200, "max_entry_delay": 180}
        trains.append(train | {"stop_tracks": "P1|P2|P3", "stop_duration": 120})
    instance = {
        "kind": "station-route",
        "time_unit": "s",
        "horizon": count * HEADWAY + 3600,
        "buffer": 15,
        "tracks": [{"id": name, "from": a, "to": b, "length": 600} for name, (a, b) in ends.items()],
        "forbidden_turns": [{"a": a, "b": b} for a, b in (("P1", "P2"), ("P1", "P3"), ("P2", "P3"))],
        "trains": trains,
    }
    path.write_text(json.dumps(instance))
    return path
