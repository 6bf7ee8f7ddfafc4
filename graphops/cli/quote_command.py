"""`quote`, which answers an enquiry from a running plan and solves no instance."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from graphops.cli.options import FILE_OR_DASH, PATH, json_options, solving_options
from graphops.cli.streams import complain, invocation, is_terminal, warn
from graphops.core import exits
from graphops.report.plain import printable

if TYPE_CHECKING:
    from graphops.schema.network.quote import QuoteCase, QuoteResult


def _amounts(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> list[tuple[str, str]]:
    amounts = []
    for text in given:
        limit, _, amount = map(str.strip, text.rpartition("="))
        if not (limit and amount):
            raise click.BadParameter(f'"{text}" should be LIMIT=AMOUNT, such as length=90', ctx, option)
        amounts.append((limit, amount))
    return amounts


@click.command("quote")
@click.argument("instance")
@click.argument("plan", type=FILE_OR_DASH)
@click.option("--from", "origin", required=True, metavar="STATION", help="Where it starts, by id or name.")
@click.option("--to", "destination", required=True, metavar="STATION", help="Where it is due.")
@click.option("--weight", required=True, metavar="W", help="In the unit of the legs' capacity.")
@click.option(
    "--with",
    "amounts",
    multiple=True,
    metavar="LIMIT=AMOUNT",
    callback=_amounts,
    help="What it uses of one of the `limits`: a number, yes or no. May be repeated.",
)
@click.option("--ready", metavar="TIME", help="Its earliest departure. Default: --now.")
@click.option("--by", metavar="TIME", help="Offer no later arrival.")
@click.option("--now", metavar="TIME", help="The present; `now` is the clock. Default: as in PLAN, or 0.")
@solving_options("time_limit")
@json_options
@click.option("--csv", type=PATH, metavar="DIR", help="Also write offers.csv to this folder.")
def quote(
    instance: str,
    plan: Path,
    time_limit: float | None,
    output: Path | None,
    as_json: bool,
    csv: Path | None,
    **enquiry: Any,
) -> None:
    """Find the earliest arrivals that a plan has room for.

    PLAN is a result of schedule, replan or window. No other lot moves, and no room is held: add the row
    that is shown to the order book, and run replan. Exits with 3 if there is no offer.
    """
    from graphops.io.files.limits import paused_gc

    # All that a quote imports and reads stays alive to its end, so to collect would only cost time.
    click.get_current_context().with_resource(paused_gc())
    from graphops.cli.outputs import Outputs
    from graphops.core.control import Control
    from graphops.io.files.atomic import make_folder
    from graphops.io.loading.enquiry import load_case
    from graphops.kinds.network.report.quote import tables
    from graphops.solving import answer_enquiry

    outputs = Outputs(output, as_json, csv)
    case = load_case(instance, plan, enquiry)
    inputs = [*case.instance.source.files, plan]
    outputs.protect(inputs)
    control = Control(started=invocation().started, time_limit=time_limit or case.instance.solve.time_limit)
    result = answer_enquiry(case, control)
    answered = exits.is_answer(result.status)
    notes = outputs.write_json(result.to_json(), answered)
    if csv:
        make_folder(csv)
        notes += outputs.write_tables(tables(case, result), inputs, answered)
    if outputs.summary_on_stdout:
        _show(case, result)
    warn([*result.warnings, *notes])
    if not answered and not (outputs.summary_on_stdout and is_terminal(sys.stderr)):
        complain(exits.describe_no_answer(result.status, result.reason))
    raise click.exceptions.Exit(exits.for_status(result.status))


def _show(case: QuoteCase, result: QuoteResult) -> None:
    from graphops.kinds.network.report.quote import order_lines, summary
    from graphops.report.terminal import show_result

    show_result(case.instance, result, summary(case, result), whole=invocation().verbose)
    # The row is for copying, so it goes past the renderer, which would break a long line.
    lines = order_lines(case, result.row) if result.row else []
    print("", *map(printable, lines), sep="\n", flush=True)
