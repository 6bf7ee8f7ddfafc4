"""The options of the methods on a timetable, which `schedule`, `replan` and `window` share."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

_FORMULATION = click.option(
    "--formulation",
    type=click.Choice(["stages", "flow"]),
    help="The Pyomo model; implies --method milp. Default: stages where it applies, and otherwise flow.",
)

_OPTIONS = (
    click.option("--periods", type=int, metavar="P", help="Rolling algorithm: sub-horizons. [default: 1]"),
    click.option(
        "--acceleration",
        type=float,
        metavar="A",
        help="Rolling algorithm: larger offers a group fewer legs; 0 offers all. [default: 1]",
    ),
    click.option(
        "--group-by",
        type=click.Choice(["od", "ready", "none"]),
        help="Rolling algorithm: group by origin and destination, by readiness, or not at all. [default: od]",
    ),
    click.option("--group-size", type=int, metavar="N", help="Rolling algorithm: most cargo in one group."),
)


def formulation_option(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add --formulation."""

    @wraps(function)
    def implying_milp(**options: Any) -> Any:
        return function(**options | {"method": options["method"] or (options["formulation"] and "milp")})

    return _FORMULATION(implying_milp)


def decompose_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add --formulation, and the options of the rolling algorithm."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return formulation_option(function)
