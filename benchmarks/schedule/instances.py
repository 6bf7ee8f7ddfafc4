"""The instances of the benchmark: stored ones, and those made from the data in GRAPHOPS_PUBLIC_DATA."""

import os
import subprocess
from pathlib import Path

from benchmarks.measure import INSTANCES, graphops
from benchmarks.schedule.munich import write_instance

_ROMANIA = {
    "romania": (1, "cargo"),
    "romania-quick": (1, "cargo"),
    "romania-3-days": (3, "cargo"),
    "romania-orders": (2, "orders"),
    "romania-week": (7, "week"),
    "romania-limits": (1, "limits", "--limit", "length=200", "--limit", "volume=35"),
}
"""The days of the timetable, which table of synthetic cargo rides on them, and any further flags."""
_MUNICH = {"munich-buses": "BUS-2632-0.txt.gz", "munich-subway": "SUBWAY-308-0.txt.gz"}


def folder_of(name: str, scratch: Path) -> Path | None:
    """None if its public data is not there."""
    public = Path(os.environ.get("GRAPHOPS_PUBLIC_DATA", scratch))
    if name in _MUNICH:
        graph = public / "munich" / _MUNICH[name]
        return write_instance(graph, scratch / name) if graph.is_file() else None
    if name == "poland":
        return folder if (folder := public / "db-cargo-polska").is_dir() else None
    if name not in _ROMANIA:
        return INSTANCES / name
    (days, table, *flags), feed = _ROMANIA[name], public / "gtfs-romania"
    if not feed.is_dir():
        return None
    settings = "--date", "2026-03-11", "--days", days, "--capacity", 30, *flags
    cargo = "--cargo", feed / f"synthetic-{table}.csv"
    command = graphops("import", "gtfs", feed, *settings, *cargo, "-q", "-o", scratch / name)
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return scratch / name
