"""Time `crossing-invest`, and hold the saving that it claims from a history against the true one.

The data is synthetic, but for Canada's inventory, which is used if GRAPHOPS_PUBLIC_DATA is set.
"""

import json
import os
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import safety_data as data
from benchmarks.measure import INSTANCES, graphops, machine, markdown_table, measure, met
from graphops import solve

TARGET_SECONDS, NATIONAL_SECONDS = 30, 20
HISTORIES, HISTORY_SIZE, CLAIM_ERROR = 5, 16_000, 0.15
INVENTORY_SIZE = 70_000

_INVENTORY = """\
kind: crossing-invest
objective: quantile
budget: 3000000000
years: 10
crossings: crossings.csv
upgrades:
  - {from: signs, to: lights, cost: 195300, effectiveness: 0.65}
  - {from: signs, to: gates, cost: 310150, effectiveness: 0.8}
  - {from: lights, to: gates, cost: 201700, effectiveness: 0.6}
  - {from: lights, to: full-barrier, cost: 443900, effectiveness: 0.85}
"""


def write_inventory(folder: Path) -> Path:
    """A country's worth of crossings, in the short form."""
    rng = random.Random(1)
    rows = [
        f"X{n},{rng.choice(['signs', 'lights'])},{rng.randint(1, 90)},{rng.lognormvariate(-4.5, 1):.6f}\n"
        for n in range(INVENTORY_SIZE)
    ]
    (folder / "crossings.csv").write_text("id,installed,trains_per_day,collisions_per_year\n" + "".join(rows))
    (folder / "instance.yaml").write_text(_INVENTORY)
    return folder


def run(name: str, instance: Path, *options: str, target: float | None = None) -> tuple[list[object], bool]:
    """A row of the table, and whether the run did what was asked of it."""
    taken = measure(graphops("crossing-invest", instance, *options), kill_after=120)
    result = json.loads(taken.stdout) if taken.exit_code == 0 else {"status": f"exit {taken.exit_code}"}
    points = [result, *result.get("frontier", [])]
    status = next((point["status"] for point in points if point["status"] != "optimal"), "optimal")
    good = taken.exit_code == 0 if target is None else status == "optimal" and taken.seconds <= target
    row = [
        name,
        " ".join(options),
        status,
        result.get("objective"),
        result.get("bound"),
        f"{taken.seconds:.1f}",
        f"{taken.peak_mb:.0f}",
        None if target is None else f"optimal in {target} s: {met(good)}",
    ]
    return row, good


def import_canada(public: Path, folder: Path) -> Path:
    (inventory,), (costs,) = public.glob("crossings-canada/*.xlsx"), public.glob("crossing-costs/*.csv")
    measure(graphops("import", "crossings", inventory, "--upgrades", costs, "--budget", "1e8", "-o", folder))
    return folder


def claims() -> Iterator[list[object]]:
    """The claimed saving over the true one, in simulated histories."""
    ratios: dict[str, list[float]] = {"Empirical Bayes": [], "Raw counts": []}
    base = {
        "kind": "crossing-invest",
        "version": 2,
        "budget": 1e8,
        "years": 5,
        "upgrades": data.CROSSING_UPGRADES,
    }
    for seed in range(HISTORIES):
        rows, true = data.crossing_history(HISTORY_SIZE, seed)
        raw = [row | {"collisions_per_year": row["collisions"] / 5} for row in rows]
        forms: list[dict[str, object]] = [{"crossings": rows, "history": {"years": 5}}, {"crossings": raw}]
        for own, keys in zip(ratios.values(), forms, strict=True):
            claimed, saved = data.claimed_and_true_saving(solve(base | keys), true)
            own.append(claimed / saved)
    for name, own in ratios.items():
        verdict = f"within {CLAIM_ERROR:.0%}: {met(abs(np.mean(own) - 1) <= CLAIM_ERROR)}"
        yield [
            name,
            f"{np.mean(own):.2f}",
            f"{min(own):.2f} to {max(own):.2f}",
            None if name == "Raw counts" else verdict,
        ]


def main() -> int:
    large = INSTANCES / "crossings-large"
    with tempfile.TemporaryDirectory() as scratch:
        runs = [
            run(large.name, large, target=TARGET_SECONDS),
            run(large.name, large, "--method", "milp"),
            run(large.name, large, "--method", "chernoff"),
            run(large.name, large, "--frontier", "20"),
            run(f"{INVENTORY_SIZE:,} crossings, short form", write_inventory(Path(scratch))),
        ]
        if public := os.environ.get("GRAPHOPS_PUBLIC_DATA"):
            canada = import_canada(Path(public), Path(scratch) / "canada")
            runs.append(run("Canada's public crossings, from their history", canada, target=NATIONAL_SECONDS))
    columns = ("Instance", "Options", "Status", "Objective", "Bound", "Seconds", "Peak MB", "Target")
    heading = (
        f"{HISTORIES} histories of {HISTORY_SIZE:,} crossings",
        "Claimed / true saving",
        "Range",
        "Target",
    )
    tables = markdown_table(columns, [row for row, _ in runs]), markdown_table(heading, claims())
    print(*tables, machine(), sep="\n\n")
    return 0 if all(good for _, good in runs) else 1


if __name__ == "__main__":
    sys.exit(main())
