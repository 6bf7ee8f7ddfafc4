"""`graphops replan`."""

from pathlib import Path
from typing import Any

import click

from graphops.cli.decompose_options import formulation_option
from graphops.cli.shared import FILE, run_solver, shared_options
from graphops.errors import InputError, Problem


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
@click.option("--now", required=True, metavar="TIME", help="What departed before this has happened.")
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
@click.option("--pin", multiple=True, metavar="CARGO", help="Keep this lot's itinerary. May be repeated.")
@click.option(
    "--change-cost",
    metavar="COST",
    help="Charge for each lot whose legs change. Default: as in PLAN, or 5% of a mean itinerary.",
)
@shared_options(
    "time_limit", "gap", "threads", "seed", "solver", "write_model", "strict", methods=("auto", "milp")
)
@formulation_option
def command(
    instance: str,
    plan: Path,
    cancel: tuple[str, ...],
    delay: list[dict[str, str]],
    events: tuple[Path, ...],
    pin: tuple[str, ...],
    **options: Any,
) -> None:
    """Plan again after a disruption, from the plan being followed.

    PLAN is a result of schedule, of window or of an earlier replan, whose works, events and pins stay in
    force. The past is kept, and a lot gets other legs only where that is needed, or gains more than the
    change cost.
    """
    from graphops.io.loading import Override

    keys = {"now": options.pop("now"), "at": options.pop("at"), "change_cost": options.pop("change_cost")}
    overrides = [Override("PLAN", ("replan", "plan"), plan)]
    for key, value in (keys | {"pin": list(pin) or None}).items():
        if value is not None:
            overrides.append(Override(f"--{key.replace('_', '-')}", ("replan", key), value))
    tables: list[tuple[str, object]] = [("--events", file) for file in events]
    tables += [("--cancel", [{"trip": trip, "cancel": "yes"}]) for trip in cancel]
    tables += [("--delay", [event]) for event in delay]
    overrides += [Override(flag, ("replan", "events"), rows, append=True) for flag, rows in tables]
    try:
        run_solver("schedule", instance, overrides=overrides, **options)
    except InputError:
        _require_schedule(instance)
        raise


def _require_schedule(instance: str) -> None:
    """To an instance of another kind, the flags would show only as an unknown key that nobody typed."""
    from graphops.io.loading import load_instance

    try:
        loaded = load_instance(instance)
    except InputError:
        return
    if loaded.kind != "schedule":
        message = f"this is a {loaded.kind} instance, and replan takes a schedule instance"
        if loaded.kind == "network-window":
            message += "; give a copy with `kind: schedule` and no `window`: the plan itself holds the works"
        raise InputError(Problem(message, loaded.source.file)) from None
