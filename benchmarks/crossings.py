"""Time `crossing-invest`: 2,000 crossings must be proven optimal in 30 s. All data is synthetic."""

import json
import random
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import INSTANCES, graphops, machine, markdown_table, measure, met

TARGET_SECONDS = 30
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
    columns = ("Instance", "Options", "Status", "Quantile", "Bound", "Seconds", "Peak MB", "Target")
    print(markdown_table(columns, [row for row, _ in runs]), machine(), sep="\n\n")
    return 0 if all(good for _, good in runs) else 1


if __name__ == "__main__":
    sys.exit(main())
