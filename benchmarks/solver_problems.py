"""Write the synthetic instances of the solver comparison: `python -m benchmarks.solver_problems`.

They are sized so that a good solver needs about a second, and the whole comparison a few minutes.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from random import Random

from graphops.io.files.csv_writer import csv_text

FOLDER = Path(__file__).parent / "solvers"
Files = dict[str, str]


def _files(settings: str, **tables: tuple[str, Iterable[Sequence[object]]]) -> Files:
    keys = "".join(f"{name}: {name}.csv\n" for name in tables)
    files = {"instance.yaml": f"# Synthetic, from benchmarks/solver_problems.py.\n{settings}\n{keys}"}
    for name, (header, rows) in tables.items():
        files[f"{name}.csv"] = csv_text(header.split(), [[str(cell) for cell in row] for row in rows])
    return files


def schedule(draw: Random, lots: int, trains: int) -> Files:
    """Lots that compete for room on stopping trains, both ways along a line of four stations."""
    legs = []
    for train in range(trains):
        time = train * 400 // trains + draw.randrange(20)
        for origin, destination in pairwise("ABCD" if train % 2 else "DCBA"):
            arrive = time + draw.randint(25, 45)
            legs.append((f"T{train}{origin}", origin, destination, time, arrive, 30, draw.randint(1, 4)))
            time = arrive + 10
    cargo = [
        (f"C{n}", *draw.sample("ABCD", 2), draw.randrange(150), draw.randint(8, 20)) for n in range(lots)
    ]
    return _files(
        "kind: schedule\nhorizon: 600\nmax_legs: 3\nmin_dwell: 10",
        legs=("id from to depart arrive capacity cost", legs),
        cargo=("id origin destination ready weight", cargo),
    )


def _occupancy(draw: Random, tracks: Sequence[str], trains: int, each: int, horizon: int) -> list[tuple]:
    rows = []
    for train in range(trains):
        start = draw.randrange(horizon - 1200)
        for track in draw.sample(tracks, each):
            rows.append((track, start, start + draw.randint(60, 240), f"P{train}"))
            start += draw.randint(20, 90)
    return rows


def station_route(draw: Random, sections: int, trains: int) -> Files:
    """One train through a busy station, with a choice of two tracks in each section."""
    inner = [(f"{side}{n}", n, n + 1, draw.randint(200, 700)) for n in range(sections) for side in "LR"]
    tracks = [("in", "west", 0, 300), *inner, ("out", sections, "east", 300)]
    return _files(
        "kind: station-route\ntime_unit: s\nhorizon: 7200",
        tracks=("id from to length", tracks),
        occupancy=("track start end train", _occupancy(draw, [row[0] for row in tracks], trains, 3, 7200)),
        trains=(
            "id entry exit arrival max_speed length max_entry_delay",
            [("F", "in", "out", 0, 30, 400, 7000)],
        ),
    )


def station_window(draw: Random, trains: int) -> Files:
    """Two hours of works on six tracks, in the way of the fewest trains of the day."""
    tracks = [f"T{n}" for n in range(6)]
    window = f"window: {{close: [{', '.join(tracks)}], objective: fewest-trains, duration: 2h}}"
    return _files(
        f"kind: station-window\ntime_unit: s\nhorizon: 24h\n{window}",
        occupancy=("track start end train", _occupancy(draw, tracks, trains, 3, 86_400)),
    )


def crossings(draw: Random, count: int) -> Files:
    """Three upgrades for each crossing, and money for about a third of them."""
    systems = {"signs": (0, 1.0), "lights": (150, 0.4), "gates": (300, 0.15), "barrier": (700, 0.03)}
    names = [f"X{n}" for n in range(count)]
    options, probabilities = [], []
    for name in names:
        risk = draw.uniform(2e-8, 6e-8)
        for system, (cost, share) in systems.items():
            probabilities.append((name, system, f"{risk * share:.3e}"))
            if cost:
                options.append((name, system, round(cost * draw.uniform(800, 1200))))
    return _files(
        f"kind: crossing-invest\nobjective: no-collision\nbudget: {count * 110_000}",
        crossings=("id installed", [(name, "signs") for name in names]),
        options=("crossing system cost", options),
        probabilities=("crossing system probability", probabilities),
        trains=("id count", [("daily", 365)]),
        passages=("train crossing", [("daily", name) for name in names]),
    )


def main() -> None:
    problems = {
        **{f"scheduling/lots-{n}": schedule(Random(n), n, 12) for n in (12, 16, 20, 24)},
        **{f"station/route-{n}": station_route(Random(n), 4, n) for n in (40, 60)},
        **{f"station/window-{n}": station_window(Random(n), n) for n in (200, 300)},
        **{f"crossings/crossings-{n}": crossings(Random(n), n) for n in (100, 300, 600, 1000)},
    }
    for name, files in problems.items():
        (FOLDER / name).mkdir(parents=True, exist_ok=True)
        for file, text in files.items():
            (FOLDER / name / file).write_text(text, encoding="utf-8", newline="")


if __name__ == "__main__":
    main()
