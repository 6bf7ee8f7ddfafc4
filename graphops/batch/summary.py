"""What became of each instance and of the whole run, as `summary.json` and as JUnit XML."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from graphops.batch.tasks import State
from graphops.core import exits
from graphops.core.version import __version__
from graphops.report.plain import printable
from graphops.schema.result import RESULT_VERSION

_GRAVEST_FIRST = (exits.FAULT, exits.BAD_INPUT, exits.DIFFERENCE, exits.TIMEOUT, exits.INFEASIBLE)


@dataclass
class RunRow:
    """What became of one instance."""

    name: str
    folder: str
    state: State
    exit_code: int = exits.OK
    kind: str | None = None
    status: str | None = None
    objective: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    check: Literal["passed", "differs", "unchecked", "updated"] | None = None
    differences: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    ignored_columns: dict[str, list[str]] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The word that leads the instance's row, such as `solved`, `differs` or `crashed`."""
        if self.state not in ("solved", "unchanged", "missing"):
            return self.state
        if self.exit_code and self.check != "differs":
            return "failed"
        return self.check or self.state

    @property
    def answered(self) -> bool:
        """Whether its outputs now hold the answer to its input, so that others may read them."""
        whole = self.state in ("solved", "unchanged") and self.exit_code != exits.FAULT
        return whole and exits.is_answer(self.status or "")

    def fail(self, code: int, *errors: str) -> None:
        """Record a failure and its causes."""
        self.exit_code = code
        self.errors += errors


def exit_code(rows: Sequence[RunRow]) -> int:
    """The gravest of the rows' codes."""
    codes = {row.exit_code for row in rows}
    return next((code for code in _GRAVEST_FIRST if code in codes), max(codes))


def summary(rows: Sequence[RunRow], code: int, seconds: float) -> dict[str, Any]:
    """The content of `summary.json`."""
    return {
        "version": RESULT_VERSION,
        "kind": "run",
        "status": "failed" if code else "ok",
        "exit_code": code,
        "warnings": [f"{row.name}: {warning}" for row in rows for warning in row.warnings],
        "run": {"program_version": __version__, "seconds": round(seconds, 3)},
        "counts": dict(Counter(row.label for row in rows)),
        "instances": [asdict(row) for row in rows],
    }


def junit_text(rows: Sequence[RunRow], seconds: float) -> str:
    """The run as the XML that CI servers read, with one test case for each instance."""
    suites = Element("testsuites")
    suite = SubElement(suites, "testsuite", name="graphops")
    for row in rows:
        names = {"classname": f"graphops.{row.kind or 'instance'}", "name": printable(row.name)}
        case = SubElement(suite, "testcase", names, time=f"{row.seconds:.3f}")
        if tag := _tag(row):
            lines = [printable(line) for line in row.errors + row.differences] or [row.label]
            SubElement(case, tag, message=lines[0]).text = "\n".join(lines)
        if row.warnings:
            SubElement(case, "system-err").text = "\n".join(map(printable, row.warnings))
    tags = [_tag(row) for row in rows]
    for element in (suites, suite):
        element.set("tests", str(len(rows)))
        for count, tag in (("failures", "failure"), ("errors", "error")):
            element.set(count, str(tags.count(tag)))
        element.set("time", f"{seconds:.3f}")
    suite.set("skipped", str(tags.count("skipped")))  # Jenkins's schema allows it here alone
    indent(suites)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(suites, encoding="unicode")}\n'


def _tag(row: RunRow) -> str | None:
    if row.exit_code == exits.OK:
        return "skipped" if row.check == "unchecked" else None
    return "failure" if row.exit_code in (exits.DIFFERENCE, exits.INFEASIBLE, exits.TIMEOUT) else "error"
