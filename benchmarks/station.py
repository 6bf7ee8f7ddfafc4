"""Time routes and windows on a large synthetic station, growth with the trains, and the best order."""

import csv
import json
import os
import random
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.measure import INSTANCES, graphops, machine, markdown_table, measure, met
from benchmarks.station_trains import fifty_trains, long_day

LARGE = INSTANCES / "station-large"
TARGET_SECONDS = 3
BEST_ORDER_SECONDS = 20
MOST_GROWTH = 12
DAY = 86_400
LINES = 20


def rows(table: str) -> list[dict[str, Any]]:
    with (LARGE / f"{table}.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


def write_occupancy(path: Path, occupancy: list[dict[str, Any]]) -> str:
    with path.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, ("track", "start", "end", "train"))
        writer.writeheader()
        writer.writerows(occupancy)
    return str(path)


def write_instance(path: Path, kind: str, **keys: Any) -> Path:
    shared = {"kind": kind, "time_unit": "s", "horizon": DAY, "tracks": str(LARGE / "tracks.csv")}
    if kind == "station-route":
        shared |= {table: str(LARGE / f"{table}.csv") for table in ("forbidden_turns", "occupancy", "trains")}
    path.write_text(json.dumps(shared | keys))
    return path


def walled(folder: Path, until: int) -> Path:
    """Works across the whole station near its far end: the train can roam for hours before it meets them."""
    wall = [
        {"track": track["id"], "start": 0, "end": until, "train": "Works"}
        for track in rows("tracks")
        if track["id"].endswith("-28")
    ]
    occupancy = write_occupancy(folder / f"wall-{until}.csv", rows("occupancy") + wall)
    return write_instance(folder / f"wall-{until}.json", "station-route", occupancy=occupancy)


def many_trains(folder: Path, count: int) -> Path:
    rng = random.Random(1)
    (train,) = rows("trains")
    trains = [
        train
        | {
            "id": f"F{number}",
            "entry": f"T{rng.randrange(LINES)}-0",
            "exit": f"T{rng.randrange(LINES)}-30",
            "arrival": rng.randrange(DAY - 7200),
        }
        for number in range(count)
    ]
    return write_instance(folder / "many.json", "station-route", trains=trains)


def ten_days(folder: Path) -> str:
    """The day ten times over. Each train runs a little differently each day, so that the days do not tie."""
    rng = random.Random(1)
    occupancy = []
    day_rows = rows("occupancy")
    for day in range(10):
        shift = {
            train: day * DAY + rng.randrange(600) for train in sorted({row["train"] for row in day_rows})
        }
        for row in day_rows:
            times = {key: int(row[key]) + shift[row["train"]] for key in ("start", "end")}
            occupancy.append(row | times | {"train": f"{row['train']}/{day}"})
    return write_occupancy(folder / "ten-days.csv", occupancy)


def works(folder: Path, occupancy: str, days: int, tracks: int, objective: str) -> Path:
    window: dict[str, Any] = {
        "close": [track["id"] for track in rows("tracks")[:tracks]],
        "objective": objective,
    }
    if objective != "longest":
        window["duration"] = "2h"
    path = folder / f"works-{days}-{tracks}-{objective}.json"
    return write_instance(path, "station-window", horizon=days * DAY, occupancy=occupancy, window=window)


def run(
    name: str, command: str, instance: Path, expected: str, method: str = "auto", target: float | None = None
) -> tuple[list[object], bool]:
    """A row of the table, and whether the run did what was asked of it."""
    taken = measure(graphops(command, instance, "--method", method), kill_after=120)
    result = json.loads(taken.stdout) if taken.stdout else {"status": f"exit {taken.exit_code}"}
    good = result["status"] == expected and (target is None or taken.seconds <= target)
    trains: Any = result.get("trains", [])
    answer = result.get("objective")
    if len(trains) > 1:
        answer = f"{result['routed']} routed, {result['blocked']} blocked"
        good &= not result["undecided"]
    elif trains and trains[0]["status"] == "blocked":
        delay = trains[0]["least_entry_delay"]
        answer = "no delay helps" if delay is None else f"least delay {delay:g} s"
    verdict = None if target is None else f"{expected} in {target} s: {met(good)}"
    figures = (f"{taken.seconds:.1f}", f"{taken.cpu_seconds:.1f}", f"{taken.peak_mb:.0f}")
    return [name, method, result["status"], answer, *figures, verdict], good


def growth(folder: Path) -> bool:
    """Ten times the trains, by the seconds that each result states, which leave out starting Python."""
    results = []
    for count in (500, 5000):
        taken = measure(graphops("station-route", long_day(folder / f"day-{count}.json", count)))
        results.append(json.loads(taken.stdout))
    ratio = results[1]["run"]["seconds"] / results[0]["run"]["seconds"]
    good = ratio <= MOST_GROWTH and not any(result["undecided"] for result in results)
    table = [[len(r["trains"]), r["routed"], f"{r['run']['seconds']:.1f}", None] for r in results]
    table[1][-1] = f"{ratio:.1f} times as long; at most {MOST_GROWTH}: {met(good)}"
    print("\nTrains placed in turn at a station of three platforms.\n")
    print(markdown_table(("Trains", "Routed", "Seconds", "Target"), table))
    return good


def best_order(folder: Path) -> bool:
    """Both orders on a real layout, with the default time limit."""
    map_file = Path(os.environ.get("GRAPHOPS_PUBLIC_DATA", ""), "osm-sankt-poelten", "Sankt_Poelten.json")
    if not map_file.is_file():
        print("\nSt. Pölten is left out: GRAPHOPS_PUBLIC_DATA does not lead to its map.")
        return True
    table, all_good = [], True
    for name, whole_map in (("Main station", False), ("All within 20 km", True)):
        instance = fifty_trains(folder / name, map_file, whole_map)
        ranks = []
        for order in ("given", "best"):
            taken = measure(graphops("station-route", instance, "--order", order))
            result = json.loads(taken.stdout)
            ranks.append((-result["routed"], result["total_delay"]))
            good = order == "given" or (ranks[1] < ranks[0] and taken.seconds <= BEST_ORDER_SECONDS)
            all_good &= good
            verdict = f"better in {BEST_ORDER_SECONDS} s: {met(good)}" if order == "best" else None
            figures = (f"{result['total_delay']:,.0f}", f"{taken.seconds:.1f}", f"{taken.cpu_seconds:.1f}")
            table.append([name, order, result["routed"], *figures, verdict])
    print("\nSt. Pölten, with 50 synthetic trains in two hours.\n")
    print(
        markdown_table(("Layout", "Order", "Routed", "Delay, s", "Seconds", "CPU seconds", "Target"), table)
    )
    return all_good


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        runs = [
            run("One train", "station-route", LARGE, "optimal", target=TARGET_SECONDS),
            run("One train, 50 shortest routes", "station-route", LARGE, "feasible", "milp"),
            run("Blocked: far end closed all day", "station-route", walled(folder, DAY), "infeasible"),
            run("Blocked: far end closed until 20:00", "station-route", walled(folder, 72_000), "infeasible"),
            run("100 trains in turn", "station-route", many_trains(folder, 100), "feasible"),
        ]
        one_day = works(folder, str(LARGE / "occupancy.csv"), 1, 5, "fewest-trains")
        for method in ("auto", "milp"):
            runs.append(run("Window, 5 tracks, fewest-trains", "window", one_day, "optimal", method))
        occupancy = ten_days(folder)
        for tracks, objective in ((5, "longest"), (5, "fewest-trains"), (1171, "fewest-occupations")):
            name = f"Window, 600,000 occupations, {tracks:,} tracks, {objective}"
            runs.append(run(name, "window", works(folder, occupancy, 10, tracks, objective), "optimal"))
        print(f"{LARGE.name}: 1,171 tracks, 60,000 occupations. {machine()}.\n")
        columns = ("Question", "Method", "Status", "Answer", "Seconds", "CPU seconds", "Peak MB", "Target")
        print(markdown_table(columns, [row for row, _ in runs]))
        verdicts = [*(good for _, good in runs), growth(folder), best_order(folder)]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
