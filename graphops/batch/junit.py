"""`--junit`: a run as the XML that CI servers read."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from graphops.batch.rows import RunRow
from graphops.core import exits
from graphops.report.plain import printable


def junit_text(rows: Sequence[RunRow], seconds: float) -> str:
    """One test case for each instance."""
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
