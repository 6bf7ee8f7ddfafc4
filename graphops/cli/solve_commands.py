"""The commands that solve one instance. Each declares its flags, and leaves the work to `flow.py`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from graphops.cli.options import (
    FILE,
    SEARCH,
    formulation_option,
    number_option,
    period_options,
    rolling_options,
    shared_options,
)
from graphops.core.kinds import KINDS
from graphops.errors import InputError, Problem

if TYPE_CHECKING:
    from graphops.schema.instance import Instance

_via_option = click.option(
    "--via", multiple=True, metavar="STATION", help="With one --close: a station on the line meant."
)


def _solve(command: str, instance: str | Mapping[str, Any], **options: Any) -> None:
    from graphops.cli.flow import solve_and_write

    raise click.exceptions.Exit(solve_and_write(command, instance, **options))


@click.command("schedule")
@click.argument("instance")
@shared_options(*SEARCH, "strict", methods=("auto", "milp", "decompose"))
@period_options
@formulation_option
@rolling_options
def schedule(instance: str, **options: Any) -> None:
    """Choose the timetabled legs that each cargo rides.

    The method auto is column generation: it always has a plan, and proves how far from the best it can
    be. milp gives one Pyomo model to the solver. decompose is the rolling algorithm.
    """
    _solve("schedule", instance, **options)


def _left(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> list[dict[str, str]]:
    reports = [
        dict(zip(("cargo", "station"), map(str.strip, text.split("=", 1)), strict=False)) for text in given
    ]
    for text, report in zip(given, reports, strict=True):
        if not (report["cargo"] and report.get("station")):
            raise click.BadParameter(f'"{text}" should be LOT=STATION, such as W12=Gdynia', ctx, option)
    return reports


def _closures(options: dict[str, Any]) -> list[tuple[str, dict[str, object]]]:
    """Take the flags of closures out of `options`, and give each closure's flag and row."""
    lines, stations, via = (options.pop(name) for name in ("lines", "stations", "via"))
    flags = {"start": options.pop("since"), "end": options.pop("until"), "trains": options.pop("trains")}
    shared = {column: value for column, value in flags.items() if value is not None}
    if via and len(lines) != 1:
        raise click.UsageError("--via needs exactly one --close")
    if shared and not (lines or stations):
        raise click.UsageError("--since, --until and --trains need --close or --close-station")
    if (lines or stations) and "end" not in shared:
        raise click.UsageError("a closure needs --until, the time at which it opens again")
    rows = [("--close", {"from": start, "to": end, "via": list(via)}) for start, end in lines]
    rows += [("--close-station", {"station": station}) for station in stations]
    return [(flag, row | shared) for flag, row in rows]


def _delays(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> list[dict[str, str]]:
    events = []
    for text in given:
        trip, _, delay = text.rpartition("=")
        if not (trip.strip() and delay.strip()):
            raise click.BadParameter(f'"{text}" should be TRIP=DURATION, such as 1745=40min', ctx, option)
        events.append({"trip": trip.strip(), "delay": delay.strip()})
    return events


@click.command("replan")
@click.argument("instance")
@click.argument("plan", type=FILE)
@click.option(
    "--now", required=True, metavar="TIME", help="What departed before this has happened. `now` is the clock."
)
@click.option("--cancel", multiple=True, metavar="TRIP", help="Cancel a train. May be repeated.")
@click.option(
    "--delay",
    multiple=True,
    metavar="TRIP=DURATION",
    callback=_delays,
    help="Delay a train. May be repeated.",
)
@click.option("--events", multiple=True, type=FILE, metavar="FILE", help="A table of events.")
@click.option("--at", metavar="TIME", help="From when the events hold. Default: --now.")
@click.option(
    "--close",
    "lines",
    nargs=2,
    multiple=True,
    metavar="A B",
    help="Close the line between two stations. May be repeated.",
)
@_via_option
@click.option(
    "--close-station", "stations", multiple=True, metavar="STATION", help="Close a station. May be repeated."
)
@click.option("--since", metavar="TIME", help="From when they are closed. Default: --now, or as before.")
@click.option("--until", metavar="TIME", help="When they open again.")
@click.option(
    "--trains",
    type=click.Choice(["stop", "wait", "resume"]),
    help="What a train does at the closure: it ends there (the default), is held, or runs on beyond.",
)
@click.option(
    "--left",
    multiple=True,
    metavar="LOT=STATION",
    callback=_left,
    help="This lot was left behind there. May be repeated.",
)
@click.option("--pin", multiple=True, metavar="CARGO", help="Keep this lot's itinerary. May be repeated.")
@click.option(
    "--change-cost",
    metavar="COST",
    help="Charge for each lot whose legs change. Default: as in PLAN, or 5% of a mean itinerary.",
)
@shared_options(*SEARCH, "strict", methods=("auto", "milp"))
@period_options
@formulation_option
def replan(
    instance: str,
    plan: Path,
    cancel: tuple[str, ...],
    delay: list[dict[str, str]],
    events: tuple[Path, ...],
    pin: tuple[str, ...],
    **options: Any,
) -> None:
    """Plan again after a disruption, from the plan being followed.

    PLAN is a result of schedule, of window or of an earlier replan, whose works, closures, events and pins
    stay in force. It may be of an earlier day. The past is kept, and a lot gets other legs only where that is
    needed, or gains more than the change cost.
    """
    from graphops.io.loading import Override

    keys = {key: options.pop(key) for key in ("now", "at", "change_cost")}
    overrides = [*options.pop("overrides"), Override("PLAN", ("replan", "plan"), plan)]
    for key, value in (keys | {"pin": list(pin) or None}).items():
        if value is not None:
            overrides.append(Override(f"--{key.replace('_', '-')}", ("replan", key), value))
    overrides += [
        Override(flag, ("replan", "closures"), [row], append=True) for flag, row in _closures(options)
    ]
    overrides += [Override("--left", ("replan", "left"), [row], append=True) for row in options.pop("left")]
    tables: list[tuple[str, object]] = [("--events", file) for file in events]
    tables += [("--cancel", [{"trip": trip, "cancel": "yes"}]) for trip in cancel]
    tables += [("--delay", [event]) for event in delay]
    overrides += [Override(flag, ("replan", "events"), rows, append=True) for flag, rows in tables]
    try:
        _solve("schedule", instance, overrides=overrides, **options)
    except InputError:
        _require_schedule(instance)
        raise


def _require_schedule(instance: str) -> None:
    """Refuse an instance of another kind plainly, and not for a key `replan` that nobody typed."""
    from graphops.io.loading import load_instance

    try:
        loaded = load_instance(instance)
    except InputError:
        return
    if loaded.kind != "schedule":
        message = f"this is a {loaded.kind} instance, and replan takes a schedule instance"
        if loaded.kind == "network-window":
            message += "; give a copy with `kind: schedule` and without its works, which the plan holds"
        raise InputError(Problem(message, loaded.source.file)) from None


@click.command("window")
@click.argument("instance")
@shared_options(*SEARCH, "strict", methods=("auto", "milp", "sequential"))
@click.option(
    "--alternatives", type=int, metavar="N", help="In a station: other windows to list. [default: 5]"
)
@click.option(
    "--close",
    nargs=2,
    multiple=True,
    metavar="A B",
    help="On a timetable: close the line between two stations, by id or name. May be given more than once.",
)
@_via_option
@click.option(
    "--duration",
    multiple=True,
    metavar="DURATION",
    help="On a timetable: how long the works take, such as 4h.",
)
@click.option("--earliest", metavar="TIME", help="On a timetable: their earliest start. Default: 0.")
@click.option("--latest", metavar="TIME", help="On a timetable: their latest end. Default: the horizon.")
@click.option(
    "--trains",
    metavar="[stop|resume]",
    help="On a timetable: whether a train that meets the works ends there, or runs its legs beyond them. "
    "Default: resume, and stop for possessions.",
)
@period_options
@formulation_option
@rolling_options
def window(
    instance: str,
    close: tuple[tuple[str, str], ...],
    via: tuple[str, ...],
    duration: tuple[str, ...],
    **options: Any,
) -> None:
    """Choose when tracks close for works, on a network or in a station.

    With --close and --duration, INSTANCE may be a plain schedule instance, such as an imported timetable.
    For several works, list them under `possessions` in the instance.

    On a network, auto and milp choose the window and the cargo's plan together. sequential plans,
    places the window and plans again; given any of its options, the rolling algorithm does the planning.
    """
    from graphops.io.loading.added_works import with_works_flags

    if via and len(close) != 1:
        raise click.UsageError("--via needs exactly one --close; for more, list them in the instance")
    flags = {name: options.pop(name) for name in ("earliest", "latest", "trains")}
    flags["duration"] = duration[-1] if duration else None
    flags = {"close": [{"from": a, "to": b, "via": via} for a, b in close] or None} | flags
    given = {name: value for name, value in flags.items() if value is not None}

    def recast(loaded: "Instance") -> "Instance":
        with_works = with_works_flags(loaded, given)
        if len(duration) > 1:
            with_works.source.warnings.append(
                f"--duration is given {len(duration)} times, but flags place one window: all closes "
                f"at once, for the last ({duration[-1]}). For works with their own lengths, list them under "
                "`possessions` in the instance"
            )
        return with_works

    _solve("window", instance, recast=recast, **options)


@click.command("station-route")
@click.argument("instance")
@shared_options(*SEARCH, "strict", methods=("auto", "milp"))
@click.option(
    "--order",
    type=click.Choice(("given", "best")),
    help="Place the trains in turn, or choose who goes first at each place. Default: given.",
)
@number_option("--max-routes", click.IntRange(1), "N", "Routes of a train in a Pyomo model. Default: 50.")
def station_route(instance: str, **options: Any) -> None:
    """Route more trains through an occupied station.

    Each train, in the order given, gets the earliest exit, or is told who is in its way. --order best routes
    as many trains as it can, with the least sum of exit times. auto searches all routes; milp solves Pyomo
    models over the shortest ones.
    --csv writes occupancy.csv with the new trains in it, ready to be the next input.
    """
    _solve("station-route", instance, **options)


@click.command("derail-fit")
@click.argument("instance")
@click.option("--folds", type=int, metavar="N", help="Folds of the cross-validation (default 5).")
@shared_options("time_limit", "seed", "strict", methods=("auto",))
def derail_fit(instance: str, **options: Any) -> None:
    """Fit how many units derail, and whether they foul the next track.

    The result, saved with -o, is the model that `graphops risk` reads.
    """
    _solve("derail-fit", instance, **options)


@click.command("crossing-invest")
@click.argument("instance")
@number_option(
    "--frontier",
    click.INT,
    "N",
    "Also find the best plan at N budgets, from 0 to the cost of the safest plan.",
)
@shared_options(*SEARCH, methods=("auto", "milp", "chernoff"))
def crossing_invest(instance: str, **options: Any) -> None:
    """Choose the protection of each level crossing, within a budget."""
    _solve("crossing-invest", instance, **options)


@click.command("risk")
@click.argument("instance")
@number_option(
    "--frontier", click.INT, "N", "For a route with `optimize`: also find the least risk at N running times."
)
@shared_options("time_limit", "gap", "threads", "solver", "write_model", methods=("auto", "milp"))
def risk(instance: str, **options: Any) -> None:
    """How likely and how costly an accident is, and at which speeds least.

    INSTANCE is a route-risk or a side-collision instance.
    """
    _solve("risk", instance, **options)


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
def bench(problems: tuple[str, ...], list_solvers: bool, resume: bool, **options: Any) -> None:
    """Compare MILP solvers, and the environments that call them.

    Give one bench instance, or the problems themselves: MPS and LP files, gzipped or not, and folders of
    graphops instances.
    """
    if list_solvers:
        _list_solvers(options["output"], options["as_json"])
    elif not problems:
        raise click.UsageError("give a bench instance or problem files, or use --list-solvers")
    elif len(problems) == 1 and _is_bench_instance(Path(problems[0])):
        _solve("bench", problems[0], resume=resume or None, **options)
    else:
        _solve("bench", {"kind": "bench", "problems": list(problems)}, resume=resume or None, **options)


def _is_bench_instance(path: Path) -> bool:
    """Whether to read `path` as the benchmark, and not as an instance whose MILP is one of its problems."""
    from graphops.io.loading import load_instance
    from graphops.schema.bench.instance import is_instance

    return os.path.exists(path) and is_instance(path) and not KINDS[load_instance(path).kind].model


def _list_solvers(output: Path | None, as_json: bool) -> None:
    from graphops.cli.outputs import Outputs
    from graphops.kinds.bench.solver_configs import list_solvers

    outputs = Outputs(output, as_json)
    solvers = list_solvers()
    outputs.write_json({"version": 1, "kind": "solvers", "status": "ok", "warnings": [], "solvers": solvers})
    if outputs.summary_on_stdout:
        from graphops.kinds.bench.report.tables import solver_list
        from graphops.report.terminal import show_summary

        show_summary("ok", "solvers", solver_list(solvers), whole=True)
