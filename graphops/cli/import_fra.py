"""`graphops import fra`."""

from pathlib import Path

import click

from graphops.cli.shared import PATH
from graphops.cli.streams import say, warn


@click.command("fra")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--output", type=PATH, required=True, metavar="DIR", help="The instance folder to write.")
@click.option("--force", is_flag=True, help="Replace files in DIR that you edited; they are kept as .bak.")
def command(files: tuple[str, ...], output: Path, force: bool) -> None:
    """Turn US FRA accident files (Form 6180.54) into a derail-fit instance.

    Keeps each derailment of a freight train on main track once, and counts the other rows by reason.
    FILE is CSV or XLSX, with legacy or long column names.
    """
    from graphops.importers.folder import write_folder
    from graphops.importers.fra import import_fra
    from graphops.io.files.atomic import check_folder_writable
    from graphops.io.files.tables import split_sheet

    check_folder_writable(output)
    imported = import_fra(files)
    notes = write_folder(output, imported.folder(), force, inputs=[split_sheet(name)[0] for name in files])
    warn(imported.warnings)
    for line in (*imported.tally(), *notes, f"next: graphops derail-fit {output} -o model.json"):
        say(line)
