"""`graphops example`."""

import os
import re
import shlex
from pathlib import Path

import click

from graphops.cli.shared import PATH
from graphops.cli.streams import say
from graphops.core.kinds import KINDS
from graphops.errors import InputError, Problem

_PACKAGE = Path(__file__).resolve().parent.parent


@click.command("example", epilog=f"KIND is one of: {', '.join(KINDS)}.")
@click.argument("kind", type=click.Choice(list(KINDS)), metavar="KIND")
@click.argument("folder", type=PATH, metavar="DIR")
def command(kind: str, folder: Path) -> None:
    """Write a commented starter instance.

    Its data is synthetic. No file in DIR is ever overwritten.
    """
    from contextlib import ExitStack

    from graphops.io.files import atomic

    starter = starter_folder(kind)
    names = sorted(path.relative_to(starter) for path in starter.rglob("*") if path.is_file())
    if taken := [folder / name for name in names if os.path.lexists(folder / name)]:
        raise InputError(Problem("already exists; name a new or empty folder", str(taken[0])))
    atomic.check_folder_writable(folder)
    with ExitStack() as all_or_none:
        for name in names:
            atomic.make_folder((folder / name).parent)
            scratch = all_or_none.enter_context(atomic.replacing(folder / name))
            scratch.write_bytes(_in_newest_format((starter / name).read_bytes()))
    solve = f"graphops {KINDS[kind].command} {shlex.quote(str(folder))}"
    say(f"wrote {folder / 'instance.yaml'} and its tables; solve it with: {solve}")


def _in_newest_format(content: bytes) -> bytes:
    if re.search(rb"(?m)^version:", content):
        return content
    return re.sub(rb"(?m)^kind: .*\n", rb"\g<0>version: 2\n", content, count=1)


def starter_folder(kind: str) -> Path:
    """A wheel has the instances inside the package; a checkout has them beside it."""
    inside = _PACKAGE / "instances"
    starter = (inside if inside.is_dir() else _PACKAGE.parent / "instances") / kind / "starter"
    if not starter.is_dir():
        raise FileNotFoundError(f"this installation lacks {starter}")
    return starter
