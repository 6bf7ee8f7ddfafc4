"""Where a command's answer goes. All of it is checked before the work starts."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graphops.cli.streams import invocation, is_terminal, to_stdout
from graphops.errors import InputError, Problem
from graphops.io.files import atomic, protection
from graphops.report.content import Sheet
from graphops.report.json_text import json_text


@dataclass
class Outputs:
    """The files that a command was asked to write. Making it raises if one cannot be written."""

    output: Path | None = None
    as_json: bool = False
    csv: Path | None = None
    report: Path | None = None
    model: Path | None = None

    def __post_init__(self) -> None:
        if str(self.output) == "-":
            self.output, self.as_json = None, True
        self._check_writable()

    @property
    def json_on_stdout(self) -> bool:
        return self.as_json or (self.output is None and not is_terminal(sys.stdout))

    @property
    def summary_on_stdout(self) -> bool:
        silenced = self.output is not None and invocation().quiet
        return is_terminal(sys.stdout) and not self.as_json and not silenced

    def _check_writable(self) -> None:
        """Raise now what writing would raise after the work."""
        if self.model and self.model.suffix.lower() not in (".mps", ".lp"):
            raise InputError(Problem("a model file must end in .mps or .lp", str(self.model)))
        if self.csv:
            atomic.check_folder_writable(self.csv)
        for path in self._files().values():
            if not self._in_new_csv_folder(path):
                atomic.check_writable(path)

    def protect(self, inputs: Sequence[Path]) -> None:
        """Refuse to write over anything that was read, or that another instance needs."""
        folder = {"--csv": self.csv} if self.csv else {}
        protection.check_outputs((folder | self._files()).items(), inputs)
        if self.csv:
            protection.check_tables_folder(self.csv, inputs)

    def write_json(self, document: Any, answered: bool = True) -> list[str]:
        """Write to the file of `-o`, to standard output, or to both, and return any warnings.

        A result that is not `answered` leaves an earlier answer in its file.
        """
        if not (self.output or self.json_on_stdout):
            return []
        text = json_text(document)
        warnings = protection.write_file(self.output, text, answered) if self.output else []
        if self.json_on_stdout:
            to_stdout(text)
        return warnings

    def write_tables(self, sheets: Iterable[Sheet], inputs: Sequence[Path], answered: bool) -> list[str]:
        """Write the tables of `--csv`, none of which may replace one of the `inputs`; return any warnings."""
        assert self.csv is not None
        tables = ((sheet.name, sheet.columns, sheet.rows) for sheet in sheets)
        return protection.write_tables(self.csv, tables, inputs, self._files().values(), answered)

    def _files(self) -> dict[str, Path]:
        named = {"-o": self.output, "--report": self.report, "--write-model": self.model}
        return {flag: path for flag, path in named.items() if path}

    def _in_new_csv_folder(self, path: Path) -> bool:
        """Whether the file's folder is one that `--csv` will make, as in `-o out/plan.json --csv out`."""
        if self.csv is None or path.parent.exists():
            return False
        return self.csv.absolute().is_relative_to(path.parent.absolute())
