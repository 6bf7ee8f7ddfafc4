"""The command line. A command's module is imported only when it is needed."""

from importlib import import_module

import click

from graphops.errors import InputError

COMMANDS = ("schedule", "window", "station-route", "crossing-invest", "derail-fit", "risk", "bench")


class _Commands(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command: click.Command = import_module(f"graphops.cli.{cmd_name.replace('-', '_')}").command
        return command


def main() -> None:
    try:
        _Commands("graphops")()
    except InputError as error:
        click.echo(str(error), err=True)
        raise SystemExit(2) from None
