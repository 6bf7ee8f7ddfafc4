"""Size, making time and opening time of the report for schedule-large: `python -m benchmarks.report`."""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.browser import NO_BROWSER, find_browser, launched, until_drawn
from benchmarks.measure import INSTANCES, graphops, machine, markdown_table, measure, met
from graphops.io.loading import load_instance
from graphops.report.html import render
from graphops.schema.network.result import ScheduleResult

MOST_MB, MOST_SECONDS, OPENINGS = 15, 5, 3


def opening_seconds(executable: str, report: Path) -> float:
    """From the request to the first frame with every chart, in a browser that has nothing cached."""
    with launched(executable) as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        started = time.monotonic()
        page.goto(report.as_uri(), timeout=120_000)
        until_drawn(page)
        seconds = time.monotonic() - started
        if not page.locator("#diagram .js-line").count():
            sys.exit("the report opened with no diagram")
        return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for the plan (default 30)")
    limit = parser.parse_args().time_limit
    executable = find_browser() or sys.exit(NO_BROWSER)
    folder = INSTANCES / "schedule-large"
    with tempfile.TemporaryDirectory() as scratch:
        plan, report = Path(scratch, "plan.json"), Path(scratch, "plan.html")
        run = measure(graphops("schedule", folder, "--time-limit", limit, "-o", plan, "--report", report))
        if run.exit_code:
            sys.exit(run.stderr)
        size = report.stat().st_size / 1e6
        opening = statistics.median(opening_seconds(executable, report) for _ in range(OPENINGS))
        instance, result = load_instance(folder), ScheduleResult.model_validate_json(plan.read_bytes())
    started = time.process_time()
    render(instance, result)
    making = time.process_time() - started
    allowed = 1.1 * limit + 1
    rows = [
        ("Size", f"{size:.1f} MB", f"{MOST_MB} MB", met(size < MOST_MB)),
        (
            f"Opening, median of {OPENINGS}",
            f"{opening:.1f} s",
            f"{MOST_SECONDS} s",
            met(opening <= MOST_SECONDS),
        ),
        (
            f"Command, `--time-limit {limit:g}`",
            f"{run.seconds:.1f} s",
            f"{allowed:g} s",
            met(run.seconds <= allowed),
        ),
        ("Making the page, CPU time", f"{making:.1f} s", None, None),
    ]
    print(f"The report for schedule-large, on {machine()}\n")
    print(markdown_table(("Figure", "Measured", "Target", ""), rows))


if __name__ == "__main__":
    main()
