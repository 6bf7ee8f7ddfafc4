"""Every generated file, by its place in a checkout."""

from pathlib import Path

from graphops.core.json_schemas import schema_text
from graphops.core.kinds import KINDS
from graphops.io.files.atomic import make_folder, write_text
from tools.reference.command_page import command_page
from tools.reference.kind_pages import kind_page, verdict_page

FOLDERS = ("schemas", "docs/reference")


def generated_files() -> dict[str, str]:
    """The text that each file should have."""
    files = {"docs/reference/commands.md": command_page(), "docs/reference/verify.md": verdict_page()}
    for name, kind in KINDS.items():
        files[f"schemas/{name}.json"] = schema_text(name, "instance")
        files[f"schemas/{name}.result.json"] = schema_text(name, "result")
        files[f"docs/reference/{name}.md"] = kind_page(kind)
    return files


def regenerate(checkout: Path) -> None:
    """Write them all."""
    for name, text in generated_files().items():
        make_folder((checkout / name).parent)
        write_text(checkout / name, text)
