"""The tree of commands, in the order and under the headings of `graphops --help`."""

from typing import Any

import click

from graphops.cli import check_commands, import_commands, quote_command, solve_commands, tool_commands
from graphops.cli.options import VERBOSITY
from graphops.core.kinds import KINDS
from graphops.core.version import __version__
from graphops.errors import did_you_mean


class SectionedGroup(click.Group):
    """A group whose help lists its commands under headings, and which gives each -q, -v and --debug."""

    def __init__(self, name: str, sections: dict[str, list[click.Command]], **settings: Any) -> None:
        commands = [command for section in sections.values() for command in section]
        super().__init__(name, commands, **settings)
        self._sections = sections
        for command in commands:
            command.params += VERBOSITY

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> tuple[Any, Any, list[str]]:
        name = args[0]
        if name not in self.commands and not ctx.resilient_parsing:
            is_kind = name in KINDS and KINDS[name].command in self.commands
            hint = f'; that kind is solved by "{KINDS[name].command}"' if is_kind else ""
            ctx.fail(f'no command "{name}"{hint or did_you_mean(name, self.commands)}')
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in self._sections.items():
            with formatter.section(title):
                formatter.write_dl([(str(each.name), each.get_short_help_str(120)) for each in commands])


_import = SectionedGroup(
    "import",
    {"Formats": [import_commands.gtfs, import_commands.fra, import_commands.osm, import_commands.crossings]},
    help="Turn a public format into an instance folder.",
)
root = SectionedGroup(
    "graphops",
    {
        "Solve": [
            solve_commands.schedule,
            solve_commands.replan,
            quote_command.quote,
            solve_commands.window,
            solve_commands.station_route,
            solve_commands.derail_fit,
            solve_commands.crossing_invest,
            solve_commands.risk,
            solve_commands.bench,
        ],
        "Prepare, check and repeat": [
            tool_commands.example,
            _import,
            check_commands.validate,
            check_commands.verify,
            tool_commands.run,
            tool_commands.schema,
        ],
    },
    help="Planning and safety on railways.",
    epilog="Start with: graphops example schedule demo && graphops schedule demo",
    params=list(VERBOSITY),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
click.version_option(__version__, message="graphops %(version)s")(root)
