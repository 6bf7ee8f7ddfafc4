"""`graphops import crossings`."""

from pathlib import Path

import click

from graphops.cli.shared import PATH
from graphops.cli.streams import say, warn


@click.command("crossings")
@click.argument("file")
@click.option("-o", "--output", type=PATH, required=True, metavar="DIR", help="The instance folder to write.")
@click.option(
    "--upgrades",
    metavar="FILE",
    help="The upgrades on offer: from, to, cost, effectiveness. Without it, DIR gets a table to fill in.",
)
@click.option(
    "--budget", type=click.FloatRange(0, 1e30), metavar="AMOUNT", help="The most that may be spent."
)
@click.option("--encoding", metavar="NAME", help="The code page of files that are not Unicode.")
@click.option("--force", is_flag=True, help="Replace files in DIR that you edited; they are kept as .bak.")
def command(
    file: str, output: Path, upgrades: str | None, budget: float | None, encoding: str | None, force: bool
) -> None:
    """Turn Transport Canada's Grade Crossings Inventory into a crossing-invest instance.

    Keeps each public crossing with its count of collisions, and counts the other rows by reason.
    FILE is CSV or XLSX.
    """
    from graphops.importers.crossings import UPGRADES, CrossingsImport
    from graphops.importers.crossings.inventory import read_crossings
    from graphops.importers.crossings.upgrades import read_offers
    from graphops.importers.folder import earlier_keys, write_folder
    from graphops.io.files.atomic import check_folder_writable
    from graphops.io.files.encoding import is_encoding
    from graphops.io.files.tables import split_sheet

    if encoding and not is_encoding(encoding):
        raise click.BadParameter(f'"{encoding}" is not a known encoding', param_hint="--encoding")
    if budget != budget:
        raise click.BadParameter("is not a number", param_hint="--budget")
    check_folder_writable(output)
    inventory = read_crossings(file, encoding)
    offers = read_offers(upgrades, inventory.systems, inventory.warnings, encoding) if upgrades else None
    to_do = [] if offers or (output / UPGRADES).exists() else [f"fill in {output / UPGRADES}"]
    to_do += (
        [] if budget is not None or earlier_keys(output) else [f"set budget in {output / 'instance.yaml'}"]
    )
    notes = write_folder(
        output,
        CrossingsImport(inventory, offers, budget).folder(),
        force,
        templates=[] if offers else [UPGRADES],
        inputs=[split_sheet(name)[0] for name in (file, upgrades) if name],
        sets=[] if budget is None else ["budget"],
    )
    warn(inventory.warnings)
    steps = ", then ".join([*to_do, f"graphops crossing-invest {output}"])
    for line in (*inventory.tally(), *notes, f"next: {steps}"):
        say(line)
