"""Short commands, side by side with an earlier commit: `python -m benchmarks.commands`.

A machine's speed varies too much for a time of its own to be a target, so each is a share of that commit's.
It needs the git history, and the folders `gtfs-romania` and `munich` under GRAPHOPS_PUBLIC_DATA.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.measure import INSTANCES, graphops, machine, markdown_table, measure, met
from benchmarks.schedule.instances import folder_of

ROOT = INSTANCES.parents[1]
FORMAT_2_RELEASE = "91a22d5"
QUOTE_SECONDS = 1.5


def seconds(source: Path, *arguments: object) -> float:
    """The time of one command, run from the package in the folder `source`."""
    run = measure(graphops(*arguments), env={"PYTHONPATH": str(source), "PYTHONSAFEPATH": "1"})
    if run.exit_code:
        sys.exit(run.stderr)
    return run.seconds


def rows(day: Path, buses: Path, old: Path, scratch: Path, repeats: int) -> Iterator[tuple[object, ...]]:
    for instance in (day / "instance.yaml", buses / "instance.yaml"):
        instance.write_text(instance.read_text("utf-8").replace("version: 3", "version: 2"), "utf-8")
    plan, output = scratch / "plan.json", ("-q", "-o", scratch / "result.json")
    seconds(old, "schedule", day, "--gap", 0.007, "-o", plan)
    seconds(ROOT, "schedule", ROOT / "instances/schedule/starter", *output)
    news = "--now", "10:00", "--cancel", 1621, "--gap", 0.01, "--csv", scratch / "lists"
    for name, share, command in (
        ("Romania, `replan --gap 0.01 --csv`", 0.5, ("replan", day, plan, *news)),
        ("Romania, `schedule --gap 0.01`", 0.6, ("schedule", day, "--gap", 0.01)),
        ("Romania, `verify`", 0.6, ("verify", day, plan)),
        ("The `schedule` starter", 0.7, ("schedule", ROOT / "instances/schedule/starter")),
        ("Munich's buses, `--gap 1e-4`", 0.6, ("schedule", buses, "--gap", 1e-4)),
    ):
        pairs = [[seconds(source, *command, *output) for source in (old, ROOT)] for _ in range(repeats)]
        before, now = map(median, zip(*pairs, strict=True))
        yield (
            name,
            f"{before:.2f} s",
            f"{now:.2f} s",
            f"{now / before:.2f}",
            share,
            met(now <= share * before),
        )
    enquiry = "quote", day, plan, "--from", "Sinaia", "--to", "Constanta", "--weight", 12, *output
    now = median(seconds(ROOT, *enquiry) for _ in range(repeats))
    yield "Romania, `quote`", None, f"{now:.2f} s", None, f"{QUOTE_SECONDS} s", met(now <= QUOTE_SECONDS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=FORMAT_2_RELEASE, metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=5, help="runs on each side; the median counts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, old = Path(name), Path(name, "old")
        day, buses = folder_of("romania", scratch), folder_of("munich-buses", scratch)
        if day is None or buses is None:
            print("Short commands are not measured: GRAPHOPS_PUBLIC_DATA lacks gtfs-romania or munich.")
            return
        old.mkdir()
        archive = subprocess.check_output(["git", "archive", options.against, "graphops"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
        found = list(rows(day, buses, old, scratch, options.repeats))
    print(f"Whole commands against {options.against}, on {machine()}.\n")
    print(markdown_table(("Command", "Then", "Now", "Ratio", "Target", ""), found))


if __name__ == "__main__":
    main()
