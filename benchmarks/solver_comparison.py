"""Run the comparison of docs/solver-comparison.md and print its tables.

`python -m benchmarks.solver_comparison --update` also puts them into that page.
"""

import argparse
import re
from pathlib import Path
from typing import Any

import graphops
from benchmarks.measure import markdown_table

INSTANCE = Path(__file__).parent / "solvers"
PAGE = Path(__file__).parents[1] / "docs" / "solver-comparison.md"
_TABLES = re.compile(r"(?<=<!-- measured -->\n).*(?=<!-- end of measured -->)", re.DOTALL)


def tables(result: dict[str, Any]) -> str:
    families, machine = result["families"], result["machine"]
    against = {pair["second"]: pair for pair in result["comparisons"] if pair["first"] == "highs"}
    times, ratios = [], []
    for name, figures in sorted(
        result["summary"].items(), key=lambda item: item[1]["shifted_geometric_mean"]
    ):
        groups = (figures, *(family["summary"][name] for family in families.values()))
        times.append(
            (
                f"`{name}` {result['solvers'][name]['version']}",
                f"{figures['solved']} of {figures['runs']}",
                figures["best_count"],
                *(f"{group['shifted_geometric_mean']:.2f}" for group in groups),
                f"{figures['load_mean']:.3f}",
                f"{figures['peak_memory_mb']:.0f}",
            )
        )
        if pair := against.get(name):
            verdict = {"faster": "slower than `highs`", "slower": "faster than `highs`"}
            ratios.append(
                (
                    f"`{name}`",
                    f"{1 / pair['ratio']:.2f}",
                    f"{1 / pair['ratio_high']:.2f} to {1 / pair['ratio_low']:.2f}",
                    f"{pair['p_holm']:.3f}",
                    verdict.get(pair["verdict"], pair["verdict"].replace("_", " ")),
                )
            )
    columns = ("Solver", "Solved", "Best", "All, s", *(f"{name.title()}, s" for name in families))
    parts = (
        f"Measured in {result['run']['seconds']:.0f} s on {machine['processor']}, {machine['cores']} cores, "
        f"{machine['system']}, Python {machine['python']}.",
        markdown_table((*columns, "Mean load, s", "Peak MiB"), times),
        markdown_table(("Solver", "Time ÷ that of `highs`", "95% interval", "p, Holm", "Verdict"), ratios),
    )
    return "\n" + "\n\n".join(parts) + "\n\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update", action="store_true", help="replace the tables in the page")
    parser.add_argument("--resume", action="store_true", help="keep the runs of the last start")
    arguments = parser.parse_args()
    result = graphops.solve(INSTANCE, resume=arguments.resume)
    text = tables(result)
    print(text, *result["warnings"], sep="\n")
    if arguments.update:
        PAGE.write_text(_TABLES.sub(lambda _: text, PAGE.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
