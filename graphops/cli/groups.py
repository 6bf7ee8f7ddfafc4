"""The tree of commands. A command's module is imported only when it is needed."""

from importlib import import_module
from typing import Any

import click

from graphops.cli.shared import VERBOSITY
from graphops.core.kinds import KINDS
from graphops.core.version import __version__
from graphops.errors import did_you_mean

SOLVING = tuple(dict.fromkeys(("schedule", "replan", *(kind.command for kind in KINDS.values()))))
TOOLS = ("example", "import", "validate", "verify", "run", "schema")
IMPORT_FORMATS = ("gtfs", "fra", "osm", "crossings")


class LazyGroup(click.Group):
    """The command `name` is `command` in the module `<prefix><name>`, unless it was added by hand."""

    def __init__(self, name: str, prefix: str, sections: dict[str, tuple[str, ...]], **settings: Any) -> None:
        super().__init__(name, **settings)
        self._prefix = prefix
        self._sections = sections

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in self._sections.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.commands and cmd_name in self.list_commands(ctx):
            command: click.Command = import_module(self._prefix + cmd_name.replace("-", "_")).command
            taken = {flag for parameter in command.params for flag in parameter.opts}
            command.params += [option for option in VERBOSITY if taken.isdisjoint(option.opts)]
            self.commands[cmd_name] = command
        return self.commands.get(cmd_name)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> tuple[Any, Any, list[str]]:
        name, known = args[0], self.list_commands(ctx)
        if name not in known and not ctx.resilient_parsing:
            is_kind = name in KINDS and KINDS[name].command in known
            hint = f'; that kind is solved by "{KINDS[name].command}"' if is_kind else ""
            ctx.fail(f'no command "{name}"{hint or did_you_mean(name, known)}')
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in self._sections.items():
            commands = {name: self.get_command(ctx, name) for name in names}
            with formatter.section(title):
                formatter.write_dl([(n, c.get_short_help_str(120)) for n, c in commands.items() if c])


root = LazyGroup(
    "graphops",
    "graphops.cli.",
    {"Solve": SOLVING, "Prepare, check and repeat": TOOLS},
    help="Planning and safety on railways.",
    epilog="Start with: graphops example schedule demo && graphops schedule demo",
    params=list(VERBOSITY),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
click.version_option(__version__, message="graphops %(version)s")(root)
root.add_command(
    LazyGroup(
        "import",
        "graphops.cli.import_",
        {"Formats": IMPORT_FORMATS},
        help="Turn a public format into an instance folder.",
        params=list(VERBOSITY),
    )
)
