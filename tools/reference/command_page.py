"""The reference page of the commands and their options."""

import inspect
from collections.abc import Iterator

import click

from graphops.cli.groups import root
from graphops.cli.shared import VERBOSITY
from tools.reference.markdown import one_line, page, table


def command_page() -> str:
    """Every command with its options, as Markdown."""
    context = click.Context(root, info_name="graphops")
    everywhere = ["Every command takes these options:", _options(list(VERBOSITY), context)]
    return page("Commands", [*everywhere, *_commands(root, context)])


def _commands(group: click.Group, parent: click.Context) -> Iterator[str]:
    for name in group.list_commands(parent):
        command = group.get_command(parent, name)
        assert command is not None
        context = click.Context(command, parent, info_name=name)
        if isinstance(command, click.Group):
            yield from _commands(command, context)
            continue
        yield f"## graphops {context.command_path.removeprefix('graphops ')}"
        yield f"```text\n{context.command_path} {' '.join(command.collect_usage_pieces(context))}\n```"
        for text in (command.help, command.epilog):
            yield from map(_paragraph, inspect.cleandoc(text or "").split("\n\n"))
        yield _options([each for each in command.params if each not in VERBOSITY], context)


def _paragraph(text: str) -> str:
    """`\\b` is how click marks lines that must stay as they are."""
    return f"```text{text[1:]}\n```" if text.startswith("\b") else one_line(text)


def _options(parameters: list[click.Parameter], context: click.Context) -> str:
    records = [each.get_help_record(context) for each in parameters if isinstance(each, click.Option)]
    rows = [(f"`{flags}`", meaning) for flags, meaning in filter(None, records)]
    return table(("Option", "Meaning"), rows) if rows else ""
