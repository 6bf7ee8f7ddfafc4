"""`python -m benchmarks.schedule`: about 40 minutes in all. Each row is saved as soon as it is measured."""

import argparse
import json
import sys
import tempfile
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

from benchmarks.measure import INSTANCES, machine
from benchmarks.schedule.instances import folder_of
from benchmarks.schedule.runs import PEERS, Run, compile_time, run
from benchmarks.schedule.tables import RACED, TARGETS, TENTH, best_peer, report
from graphops.io.files.atomic import write_text

METHODS = ("auto", "milp", "decompose", "sequential", *PEERS, "tenth")
SMALLEST = INSTANCES.parents[1] / "instances" / "schedule" / "refusals"


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.schedule", description=__doc__)
    instances = [*TARGETS, "compile"]
    parser.add_argument(
        "--instances", nargs="*", choices=instances, default=instances, help="none: only report"
    )
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--time-limit", type=float, help="for every run, in place of the targets' limits")
    parser.add_argument("--rows", type=Path, default=Path("out/schedule-benchmark.json"), help="the raw rows")
    return parser.parse_args()


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def applies(method: str, instance: str) -> bool:
    if method == "cp-sat" and not find_spec("ortools"):
        say("cp-sat is skipped: install the benchmark extra")
        return False
    rivals = TARGETS[instance].rivals
    return method == "auto" or method in rivals or (method == "tenth" and instance in RACED)


def warm_up(methods: list[str]) -> None:
    """The targets are for kernels that are already compiled, and no method should pay for a cold start."""
    for method in ("auto", "milp", "decompose", *PEERS):
        if method == "auto" or (method in methods and applies(method, "schedule-tiny")):
            run("schedule", SMALLEST.with_name("stage-model"), method, 60)
    run("schedule", SMALLEST.with_name("week"), "auto", 60)  # several limits have kernels of their own


def main() -> None:
    chosen = options()
    saved = json.loads(chosen.rows.read_bytes()) if chosen.rows.exists() else []
    runs = {(row["instance"], row["method"]): Run(**row) for row in saved}

    def keep(row: Run) -> None:
        runs[row.instance, row.method] = row
        chosen.rows.parent.mkdir(parents=True, exist_ok=True)
        write_text(chosen.rows, json.dumps([asdict(each) for each in runs.values()], indent=1))
        say(f"{row.instance}, {row.method}: {row.status}, {row.objective}, {row.seconds:.1f} s {row.note}")

    with tempfile.TemporaryDirectory() as scratch:
        if chosen.instances:
            warm_up(chosen.methods)
        for name in chosen.instances:
            if name == "compile":
                keep(compile_time(SMALLEST))
                continue
            folder = folder_of(name, Path(scratch))
            if folder is None:
                say(f"{name} is skipped: GRAPHOPS_PUBLIC_DATA does not name a folder that holds its data")
                continue
            limit = chosen.time_limit or TARGETS[name].limit
            for method in METHODS:
                if method not in chosen.methods or not applies(method, name):
                    continue
                if method != "tenth":
                    keep(run(name, folder, method, limit, gap=TARGETS[name].stop_at))
                elif peer := best_peer(runs, name):
                    keep(run(name, folder, "auto", min(peer.limit, peer.seconds) / 10, TENTH))
    print(f"Measured on {machine()}.\n\n{report(runs)}")


if __name__ == "__main__":
    main()
