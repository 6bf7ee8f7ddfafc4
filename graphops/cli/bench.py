"""`graphops bench`."""

import os
from pathlib import Path
from typing import Any

import click

from graphops.cli.shared import number_option, run_solver, shared_options


@click.command("bench")
@click.argument("problems", nargs=-1, metavar="INSTANCE | PROBLEM...")
@click.option("--solvers", metavar="LIST", help="Such as highs,highs:pyomo,scip. Default: all installed.")
@number_option("--repeats", click.IntRange(1), "N", "Runs of each solver on each problem. Default: 5.")
@number_option(
    "--time-limit", click.FloatRange(0, min_open=True), "SECONDS", "Limit for one run. Default: 60."
)
@number_option("--gap", click.FloatRange(0), "FRACTION", "Relative gap at which a run stops. Default: 0.")
@number_option("--threads", click.IntRange(1), "N", "Threads for one run. Default: 1.")
@number_option("--shift", click.FloatRange(0), "SECONDS", "Shift of the geometric mean. Default: 1.")
@click.option("--resume", is_flag=True, help="Keep the runs that an interrupted benchmark finished.")
@click.option("--list-solvers", is_flag=True, help="Show what is installed and how to get the rest.")
@click.option("--strict", is_flag=True, help="Exit with 3 if any run did not solve its problem.")
@shared_options("seed")
def command(problems: tuple[str, ...], list_solvers: bool, resume: bool, **options: Any) -> None:
    """Compare MILP solvers, and the environments that call them.

    Give one bench instance, or the problems themselves: MPS and LP files, gzipped or not, and folders of
    graphops instances.
    """
    if list_solvers:
        _list_solvers(options["output"], options["as_json"])
    elif not problems:
        raise click.UsageError("give a bench instance or problem files, or use --list-solvers")
    elif len(problems) == 1 and _is_bench_instance(Path(problems[0])):
        run_solver("bench", problems[0], resume=resume or None, **options)
    else:
        run_solver("bench", {"kind": "bench", "problems": list(problems)}, resume=resume or None, **options)


def _is_bench_instance(path: Path) -> bool:
    """An instance of another kind is a problem, if it has a MILP. Otherwise the usual errors are the best."""
    from graphops.core.kinds import KINDS
    from graphops.io.loading import load_instance
    from graphops.schema.bench.instance import is_instance

    return os.path.exists(path) and is_instance(path) and not KINDS[load_instance(path).kind].model


def _list_solvers(output: Path | None, as_json: bool) -> None:
    from graphops.cli.outputs import Outputs
    from graphops.kinds.bench.listing import list_solvers

    outputs = Outputs(output, as_json)
    outputs.check_writable()
    solvers = list_solvers()
    outputs.write_json({"version": 1, "kind": "solvers", "status": "ok", "warnings": [], "solvers": solvers})
    if outputs.summary_on_stdout:
        from graphops.kinds.bench.report.tables import solver_list
        from graphops.report.terminal import show_summary

        show_summary("ok", "solvers", solver_list(solvers), whole=True)
