"""Where a command's answer goes. All of it is checked before the work starts."""

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graphops.cli.streams import invocation, is_terminal, to_stdout
from graphops.errors import InputError, Problem
from graphops.files import atomic
from graphops.files.csv_writer import csv_bytes
from graphops.report.content import Sheet
from graphops.report.json_text import json_text


@dataclass
class Outputs:
    output: Path | None = None
    as_json: bool = False
    csv: Path | None = None
    report: Path | None = None
    model: Path | None = None

    def __post_init__(self) -> None:
        if str(self.output) == "-":
            self.output, self.as_json = None, True

    @property
    def json_on_stdout(self) -> bool:
        return self.as_json or (self.output is None and not is_terminal(sys.stdout))

    @property
    def summary_on_stdout(self) -> bool:
        silenced = self.output is not None and invocation().quiet
        return is_terminal(sys.stdout) and not self.as_json and not silenced

    def check_writable(self) -> None:
        if self.model and self.model.suffix.lower() not in (".mps", ".lp"):
            raise InputError(Problem("a model file must end in .mps or .lp", str(self.model)))
        if self.csv:
            atomic.check_folder_writable(self.csv)
        taken = {os.path.realpath(self.csv): "--csv"} if self.csv else {}
        for flag, path in self._files().items():
            if not self._in_new_csv_folder(path):
                atomic.check_writable(path)
            earlier = taken.setdefault(os.path.realpath(path), flag)
            if earlier != flag and not atomic.is_stream(path):
                raise InputError(Problem(f"is given to both {earlier} and {flag}", str(path)))

    def protect(self, inputs: Iterable[Path]) -> None:
        """Refuse to write over anything that was read."""
        for read in inputs:
            for flag, path in self._files().items():
                if atomic.same_file(path, read):
                    raise InputError(Problem(f"is an input, which {flag} would overwrite", str(path)))
            if self.csv and read.suffix.lower() == ".csv" and atomic.same_file(self.csv / read.name, read):
                message = f"holds the input {read.name}, which --csv could overwrite; name another folder"
                raise InputError(Problem(message, str(self.csv)))

    def write_json(self, document: Any) -> None:
        if self.output or self.json_on_stdout:
            text = json_text(document)
            if self.output:
                atomic.write_text(self.output, text)
            if self.json_on_stdout:
                to_stdout(text)

    def write_tables(self, sheets: Iterable[Sheet], inputs: Sequence[Path]) -> None:
        """`--csv`. No table is replaced until all of them are written."""
        assert self.csv is not None
        with ExitStack() as all_or_none:
            for sheet in sheets:
                path = self.csv / f"{sheet.name}.csv"
                if any(atomic.same_file(path, other) for other in (*inputs, *self._files().values())):
                    raise InputError(Problem("is in other use, and --csv would overwrite it", str(path)))
                data = csv_bytes(sheet.columns, sheet.rows)
                all_or_none.enter_context(atomic.replacing(path)).write_bytes(data)

    def _files(self) -> dict[str, Path]:
        named = {"-o": self.output, "--report": self.report, "--write-model": self.model}
        return {flag: path for flag, path in named.items() if path}

    def _in_new_csv_folder(self, path: Path) -> bool:
        """As in `-o out/plan.json --csv out`, where `--csv` makes the folder."""
        if self.csv is None or path.parent.exists():
            return False
        return self.csv.absolute().is_relative_to(path.parent.absolute())
