"""The options and the flow that the solving commands share."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

_OPTIONS: dict[str, Decorator] = {
    "method": click.option("--method"),
    "time_limit": click.option("--time-limit", type=float),
    "gap": click.option("--gap", type=float),
    "threads": click.option("--threads", type=int),
    "seed": click.option("--seed", type=int),
    "solver": click.option("--solver"),
    "write_model": click.option("--write-model"),
    "strict": click.option("--strict", is_flag=True),
}


def shared_options(*names: str, methods: tuple[str, ...] = ()) -> Decorator:
    """Add the output options, the named ones of `_OPTIONS`, and `--method` if there are `methods`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for name in (*names, *(["method"] if methods else [])):
            function = _OPTIONS[name](function)
        return click.option("-o", "--output", type=click.Path(path_type=Path))(function)

    return decorate


def run_solver(command: str, instance: str | Mapping[str, Any], **options: Any) -> None:
    """Load, solve, write and exit. Options that are not about output override the instance's `solve:`."""
    from graphops import solve

    output = options.pop("output")
    options.pop("strict", None)
    text = json.dumps(solve(instance, **options), ensure_ascii=False, indent=1)
    output.write_text(text) if output else click.echo(text)
