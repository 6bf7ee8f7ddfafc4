"""Time `derail-fit` on 100,000 rows, and the choice of speeds for 500 sections with 8 choices each.

Run as `python -m benchmarks.safety`. Those instances are synthetic, and are made afresh from fixed seeds.
With GRAPHOPS_PUBLIC_DATA set, the forecasts are also judged on the US accident files in its `fra` folder.
"""

import json
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks import safety_data as data
from benchmarks.measure import graphops, machine, markdown_table, measure, met
from benchmarks.safety_forecasts import forecast_rows

FIT_ROWS, FIT_SECONDS, AUTO_SECONDS = 100_000, 20, 60
SECTIONS, SPEEDS_SECONDS, SPEEDS_GAP = 500, 10, 1e-3


def fit_instance(folder: Path) -> dict[str, Any]:
    return {
        "kind": "derail-fit",
        "accidents": data.write_table(folder / "accidents.csv", data.accidents(FIT_ROWS)),
        "severity": {"terms": data.SEVERITY_TERMS},
        "fouling": {"terms": data.FOULING_TERMS},
    }


def route_instance(
    folder: Path, minimize: str, rate: float = 1e-10, crossings: float = 0.4, step: int = 1
) -> dict[str, Any]:
    sections = data.sections(SECTIONS, step=step)
    minutes = sum(section["length"] for section in sections) * 0.06 / 67
    return {
        "kind": "route-risk",
        "sections": data.write_table(folder / "sections.csv", sections),
        "hazards": data.write_table(folder / "hazards.csv", data.hazards(sections, rate, crossings)),
        "optimize": {"minimize": minimize, "max_time": round(minutes, 1), "speeds": data.SPEEDS},
    }


def routes(folder: Path, model: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each instance is written when its turn comes, over the last."""
    yield "expected damage", route_instance(folder, "expected-damage")
    yield "accident probability", route_instance(folder, "accident-probability")
    yield "expected damage, large probabilities", route_instance(folder, "expected-damage", rate=3e-4)
    # With one rate everywhere the choice is a subset sum, in which bounds prune least.
    yield "one rate everywhere", route_instance(folder, "expected-damage", crossings=0, step=100)
    freight = {
        "train": {"locomotives": 3, "wagons": 70, "weight": 5200, "unit_length": 14.5},
        "model": model,
        "derailment_rates": [
            {"cause": "rolling-stock", "rate": 1e-9},
            {"cause": "track", "rate": 5e-8},
            {"cause": "switch", "rate": 2e-8},
        ],
        "costs": {"per_accident": 50_000, "per_derailed_unit": 30_000, "per_fouling": 400_000},
    }
    yield "freight train of 73 units", route_instance(folder, "expected-damage") | freight


def run(
    command: str, folder: Path, instance: dict[str, Any], output: str
) -> tuple[float, float, dict[str, Any]]:
    """Seconds, peak memory, and the result, which is empty if the command failed."""
    (folder / "instance.json").write_text(json.dumps(instance))
    measured = measure(graphops(command, folder / "instance.json", "-o", folder / output), kill_after=120)
    if measured.exit_code:
        print(measured.stderr)
    result = {} if measured.exit_code else json.loads((folder / output).read_bytes())
    return measured.seconds, measured.peak_mb, result


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        source = fit_instance(folder)
        auto = source | {"severity": {"family": "auto"}}
        for name, instance, target in (("`auto`", auto, AUTO_SECONDS), ("given terms", source, FIT_SECONDS)):
            seconds, memory, result = run("derail-fit", folder, instance, "model.json")
            fitted = sum(bool(group["coefficients"]) for group in result.get("severity", {}).values())
            fitted += sum(bool(group["best"]) for group in result.get("fouling", {}).values())
            whole = fitted == 8 and not any("time" in warning for warning in result["warnings"])
            figures = [f"{fitted} of 8 models", f"{seconds:.1f}", f"{memory:.0f}", f"{target} s"]
            rows.append([f"Fit, {FIT_ROWS:,} rows, {name}", *figures, met(whole and seconds <= target)])
        for name, instance in routes(folder, "model.json"):
            seconds, memory, result = run("risk", folder, instance, "result.json")
            gap = result.get("gap")
            outcome = "failed" if gap is None else f"{result['status']}, gap {gap:.1e}"
            figures = [outcome, f"{seconds:.1f}", f"{memory:.0f}", f"{SPEEDS_SECONDS} s, {SPEEDS_GAP:.1%}"]
            reached = gap is not None and gap <= SPEEDS_GAP and seconds <= SPEEDS_SECONDS
            rows.append([f"Speeds, {SECTIONS} × {len(data.SPEEDS)}: {name}", *figures, met(reached)])
    print(machine(), end="\n\n")
    print(markdown_table(("Instance", "Result", "Seconds", "Peak MB", "Target", "Verdict"), rows))
    if public := os.environ.get("GRAPHOPS_PUBLIC_DATA"):
        columns = ("US freight derailments", "Figure", "Target", "Verdict")
        print(f"\n{markdown_table(columns, forecast_rows(Path(public) / 'fra'))}")


if __name__ == "__main__":
    main()
