"""The options of the rolling algorithm, which `schedule` and `window` share."""

from collections.abc import Callable
from typing import Any

import click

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


def decompose_options(function: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        function = option(function)
    return function
