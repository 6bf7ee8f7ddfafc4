"""The options that commands share. Nothing heavy is imported here: `--help` loads every command."""

import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from graphops.cli.streams import invocation

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class _Place(click.Path):
    """A path, without the spellings that `Path` would quietly turn into some other place.

    `dash` allows `-` for a standard stream, and `slash` allows a trailing slash.
    """

    def __init__(self, *, dash: bool, slash: bool) -> None:
        super().__init__(path_type=Path, readable=False)
        self._dash, self._slash = dash, slash

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value == "":
            self.fail("it is empty", param, ctx)
        if value == "-" and not self._dash:
            self.fail("- means nothing here; give a name", param, ctx)
        if isinstance(value, str) and value.endswith(("/", os.sep)) and not self._slash:
            self.fail(f"{value} is a folder; name a file", param, ctx)
        return super().convert(value, param, ctx)


PATH = _Place(dash=False, slash=True)
FILE = _Place(dash=False, slash=False)
FILE_OR_DASH = _Place(dash=True, slash=False)


class _Number(click.Option):
    def get_help_extra(self, ctx: click.Context) -> Any:
        return {}  # `[x>=0]` is noise in the help, though useful in an error


def number_option(flag: str, allowed: click.ParamType, metavar: str, help: str) -> Decorator:
    """Add an option whose `allowed` range shows in its errors, and not in the help."""
    return click.option(flag, cls=_Number, type=allowed, metavar=metavar, help=help)


_OPTIONS: dict[str, Decorator] = {
    "time_limit": number_option(
        "--time-limit",
        click.FloatRange(0, min_open=True),
        "SECONDS",
        "Limit for one instance, reading and writing included. Default: 60.",
    ),
    "gap": number_option(
        "--gap", click.FloatRange(0), "FRACTION", "Stop at this proven relative gap. Default: 1e-6."
    ),
    "threads": number_option("--threads", click.IntRange(1), "N", "Cores to use. Default: all."),
    "seed": number_option("--seed", click.IntRange(0), "N", "Seed of every random choice. Default: 0."),
    "solver": click.option(
        "--solver", metavar="NAME", help="Another MILP solver that Pyomo knows. Default: highs."
    ),
    "write_model": click.option(
        "--write-model", type=FILE, metavar="FILE", help="Also write the MILP, as .mps or .lp."
    ),
    "strict": click.option(
        "--strict", is_flag=True, help="Exit with 3 if the plan leaves out something that was asked for."
    ),
}


def _remember(_: click.Context, option: click.Parameter, given: bool) -> None:
    if given and option.name:
        setattr(invocation(), option.name, True)


def _verbosity_flag(*names: str, help: str) -> click.Option:
    return click.Option(names, is_flag=True, expose_value=False, callback=_remember, help=help)


VERBOSITY = (
    _verbosity_flag("-q", "--quiet", help="Show errors only."),
    _verbosity_flag("-v", "--verbose", help="Show each stage, every warning and whole tables."),
    _verbosity_flag("--debug", help="Show tracebacks, and what libraries print."),
)
"""Every command gets these from its group. Read them from `invocation()`."""


def _all_of(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


json_options = _all_of(
    click.option(
        "-o", "--output", type=FILE_OR_DASH, metavar="FILE", help="Write the JSON result to this file."
    ),
    click.option("--json", "as_json", is_flag=True, help="Print JSON, even on a terminal."),
)
"""Gives the command `output` and `as_json`."""

SEARCH = ("time_limit", "gap", "threads", "seed", "solver", "write_model")
"""The options of a command that searches for a best plan."""


def solving_options(*names: str) -> Decorator:
    """Add the options with these `names`, which are keys of `_OPTIONS`."""
    return _all_of(*(_OPTIONS[name] for name in names))


def shared_options(*names: str, methods: tuple[str, ...] = ()) -> Decorator:
    """Add `--method` if there are `methods`, the options with these `names`, and those for output."""
    method = [click.option("--method", type=click.Choice(methods), help="How to solve.")] if methods else []
    return _all_of(
        *method,
        solving_options(*names),
        json_options,
        click.option(
            "--csv", type=PATH, metavar="DIR", help="Also write the result's tables to this folder."
        ),
        click.option("--report", type=FILE, metavar="FILE", help="Also write an HTML report."),
    )


def period_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add --start and --days, which reach the command as `overrides` of the instance's keys."""

    @click.option("--start", metavar="DATE", help="With a train plan: its first day, or today or tomorrow.")
    @number_option("--days", click.IntRange(1, 1_000_000), "N", "With a train plan: how many days to plan.")
    @wraps(function)
    def as_overrides(start: str | None, days: int | None, **options: Any) -> Any:
        from graphops.io.loading.period import period_flags

        return function(overrides=period_flags(start, days), **options)

    return as_overrides


def formulation_option(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add --formulation, which implies `--method milp`."""

    @click.option(
        "--formulation",
        type=click.Choice(["stages", "flow"]),
        help="The Pyomo model; implies --method milp. Default: stages where it applies, and otherwise flow.",
    )
    @wraps(function)
    def implying_milp(**options: Any) -> Any:
        if options["formulation"] and not options["method"]:
            options["method"] = "milp"
        return function(**options)

    return implying_milp


rolling_options = _all_of(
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
