"""`graphops schema`."""

from pathlib import Path

import click

from graphops.cli.shared import FILE_OR_DASH
from graphops.cli.streams import to_stdout
from graphops.core.kinds import KINDS


@click.command("schema", epilog=f"KIND is one of: {', '.join(KINDS)}.")
@click.argument("kind", type=click.Choice(list(KINDS)), metavar="KIND")
@click.option("--result", is_flag=True, help="The schema of the result, not of the instance.")
@click.option("-o", "--output", type=FILE_OR_DASH, metavar="FILE", help="Write the schema to this file.")
def command(kind: str, result: bool, output: Path | None) -> None:
    """Print the JSON Schema of a kind of instance, or of its result."""
    from graphops.core.json_schemas import schema_text
    from graphops.io.files.atomic import check_writable, write_text
    from graphops.io.files.protection import check_outputs

    text = schema_text(kind, "result" if result else "instance")
    if output is None or str(output) == "-":
        to_stdout(text)
    else:
        check_writable(output)
        check_outputs([("-o", output)])
        write_text(output, text)
