"""Where each instance's result, tables and report go."""

from dataclasses import dataclass
from pathlib import Path

from graphops.io.files import atomic

REPORT_FILE = "report.html"


@dataclass(frozen=True)
class Destinations:
    """The outputs that were asked for: of one instance, or of the instance that is its own root."""

    result: Path | None = None
    csv: Path | None = None
    report: Path | None = None

    def below(self, name: str) -> "Destinations":
        """Those of the instance of this name."""
        return Destinations(
            result=self.result and self.result.parent / name / self.result.name,
            csv=self.csv and self.csv / name,
            report=self.report and self.report.parent / name / self.report.name,
        )

    def files(self) -> list[tuple[str, Path]]:
        """The single files, each with its flag."""
        return [(flag, path) for flag, path in (("-o", self.result), ("--report", self.report)) if path]

    def check_writable(self) -> None:
        """Raise now what writing would raise after the solve."""
        for _, path in self.files():
            if path.parent.is_dir():
                atomic.check_writable(path)
            else:
                atomic.check_folder_writable(path.parent)
        if self.csv:
            atomic.check_folder_writable(self.csv)
