"""A dispatcher's day on Romania, with 3,000 synthetic lots: `python -m benchmarks.replan`.

It needs the folder `gtfs-romania` under GRAPHOPS_PUBLIC_DATA.
"""

import argparse
import csv
import json
import os
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import Measurement, graphops, machine, markdown_table, measure, met
from graphops.io.loading import load_instance
from graphops.schema.network.schedule import Schedule

REPLAN_SECONDS, REPLAN_GAP = 5, 0.005
Plan = dict[str, Any]


def must(*arguments: object) -> Measurement:
    run = measure(graphops(*arguments))
    if run.exit_code:
        sys.exit(run.stderr)
    return run


def busiest_trains(day: Schedule, plan: Plan, hour: int) -> list[str]:
    """By the number of lots that they are still to carry."""
    to_come = {leg.id: leg.trip for leg in day.legs if leg.depart >= 60 * hour}
    trains = (dict.fromkeys(to_come.get(leg) for leg in lot["legs"]) for lot in plan["cargo"])
    return [trip for trip, _ in Counter(trip for ridden in trains for trip in ridden).most_common() if trip]


def day_rows(feed: Path, scratch: Path, first_limit: float) -> Iterator[tuple[object, ...]]:
    folder, tomorrow, lists = scratch / "day", scratch / "tomorrow", scratch / "lists"

    def imported(date: str, cargo: Path, into: Path) -> None:
        must("import", "gtfs", feed, "--date", date, "--capacity", 30, "--cargo", cargo, "-o", into)

    def planned(name: str, command: str, instance: Path, *flags: object) -> tuple[Plan, tuple[object, ...]]:
        result = scratch / f"{name}.json"
        run = must(command, instance, *flags, "-o", result)
        must("verify", instance, result, "--strict")
        plan = json.loads(result.read_bytes())
        gap = None if plan["gap"] is None else f"{plan['gap']:.2%}"
        return plan, (f"{run.seconds:.1f} s", gap, plan["changed"], plan["refused"])

    imported("2026-03-11", feed / "synthetic-cargo.csv", folder)
    day = load_instance(folder)
    assert isinstance(day, Schedule)
    plan, figures = planned("0", "schedule", folder, "--time-limit", first_limit)
    yield "The morning's plan", *figures, None, None

    limit = "--time-limit", REPLAN_SECONDS
    same, figures = planned("same", "replan", folder, scratch / "0.json", "--now", "10:00", *limit)
    gains = same["objective"] <= plan["objective"] * (1 + 1e-9)
    yield "10:00, no event", *figures, "No dearer, its changes included", met(gains)

    for before, hour in ((0, 10), (10, 14)):
        cancelled, delayed, *_ = busiest_trains(day, plan, hour)
        events = "--now", f"{hour}:00", "--cancel", cancelled, "--delay", f"{delayed}=40min"
        old = scratch / f"{before}.json"
        plan, figures = planned(str(hour), "replan", folder, old, *events, *limit, "--csv", lists)
        proven = plan["gap"] is not None and plan["gap"] <= REPLAN_GAP
        yield (
            f"{hour}:00, {cancelled} cancelled and {delayed} late",
            *figures,
            f"{REPLAN_GAP:.1%}",
            met(proven),
        )

    imported("2026-03-12", lists / "carry_over.csv", tomorrow)
    with open(lists / "carry_over.csv", encoding="utf-8-sig", newline="") as file:
        carried = sum(1 for _ in csv.DictReader(file))
    plan, figures = planned("next", "schedule", tomorrow, *limit)
    yield (
        f"The next day, {carried:,} lots carried over",
        *figures,
        "All read",
        met(len(plan["cargo"]) == carried),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--time-limit", type=float, default=60, help="seconds for the first plan (default 60)"
    )
    limit = parser.parse_args().time_limit
    feed = Path(os.environ.get("GRAPHOPS_PUBLIC_DATA", ""), "gtfs-romania")
    if not feed.is_dir():
        print("Re-planning is not measured: GRAPHOPS_PUBLIC_DATA holds no gtfs-romania.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        rows = list(day_rows(feed, Path(scratch), limit))
    print(f"Re-planning with `--time-limit {REPLAN_SECONDS}`, on {machine()}. Every plan passed `verify`.\n")
    print(markdown_table(("Plan", "Time", "Gap", "Changed", "Refused", "Target", ""), rows))


if __name__ == "__main__":
    main()
