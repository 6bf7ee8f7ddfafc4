"""Put a kind's sections, the scripts and the styles into one page."""

import base64
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from pydantic_core import to_json

from graphops.core.kinds import KINDS
from graphops.report.content import with_shared_facts
from graphops.report.html.blocks import Assets, Block, Link, Table, Trace, ViewMenu, Widget
from graphops.report.plain import cell_text, is_figure, printable
from graphops.schema.instance import Instance
from graphops.schema.result import Result
from graphops.schema.values import SECONDS

MOST_ROWS = 2000
"""Beyond this a table slows the page down, and is better read from `--csv`."""
_SCRIPTS = ("axes.js", "focus.js", "charts.js", "page.js")
_SHARED = Assets("graphops.report.html", "page.html", "report.css", _SCRIPTS)
_STATUS_MEANINGS = {
    "optimal": "proven best",
    "feasible": "obeys every rule; not proven best",
    "ok": "calculated",
    "infeasible": "proven to have no answer",
    "timeout": "no answer found in time",
}


def render(instance: Instance, result: Result) -> str:
    """The report of a result, as the text of an HTML file."""
    kind = KINDS[instance.kind]
    summary = kind.part("presenter").summary(instance, result)
    sections = [each for each in kind.part("pictures").sections(instance, result, summary) if each.blocks]
    brought = (widget.assets for section in sections for widget in _widgets(section.blocks))
    assets = dict.fromkeys([_SHARED, *brought])
    script = "\n".join(['"use strict";', *(_read(each, name) for each in assets for name in each.scripts)])
    page = _environment().get_template(_SHARED.template)
    return page.render(
        title=instance.name or instance.kind,
        summary=with_shared_facts(result, summary),
        result=result,
        meaning=_STATUS_MEANINGS[result.status],
        sections=sections,
        backdrops=_Backdrops(),
        calendar=_calendar(instance),
        policy=_policy([_plotly(), script]),
        style=Markup("".join(_read(each, each.style) for each in assets)),
        plotly=Markup(_plotly()),
        script=Markup(script),
    )


def _widgets(blocks: Iterable[Block]) -> Iterator[Widget]:
    for block in blocks:
        if isinstance(block, Widget):
            yield block
        elif isinstance(block, ViewMenu):
            yield from _widgets(inner for _, view in block.views for inner in view)


def _widget_html(widget: Widget) -> Markup:
    macros = _environment().from_string(_read(widget.assets, widget.assets.template)).module
    return getattr(macros, widget.name)(widget.data)


def _calendar(instance: Instance) -> dict[str, object]:
    """What axes.js needs to show times as `Instance.clock` does."""
    start = instance.moment(0)
    return {
        "unit": SECONDS[instance.time_unit],
        "start": start and start.replace(tzinfo=None).isoformat(),
        "zone": start and instance.timezone,
        "instant": start.timestamp() if start and instance.timezone else None,
    }


class _Backdrops:
    """Numbers each backdrop as the template meets it, so that the page holds it once."""

    def __init__(self) -> None:
        self.all: list[Sequence[Trace]] = []
        self._numbers: dict[int, int] = {}

    def number(self, traces: Sequence[Trace]) -> int | None:
        if traces and id(traces) not in self._numbers:
            self._numbers[id(traces)] = len(self.all)
            self.all.append(traces)
        return self._numbers.get(id(traces))


def _policy(scripts: Sequence[str]) -> str:
    """The page's security policy: only these scripts run, and nothing is fetched. Plotly styles inline."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data: blob:; "
        "base-uri 'none'; form-action 'none'"
    )


def _json(value: Any) -> Markup:
    """JSON for a script element, which nothing without a `<` can end."""
    return Markup(to_json(value, inf_nan_mode="null").decode().replace("<", "\\u003c"))


def _column_classes(table: Table) -> list[str]:
    """Each column's style: numbers stand to the right, and short texts such as times stay on one line."""
    classes = []
    for column in range(len(table.columns)):
        cells = (row[column] for row in table.rows[:MOST_ROWS])
        worded = (cell for cell in cells if isinstance(cell, str | bool | Link))
        texts = [cell.text if isinstance(cell, Link) else cell_text(cell) for cell in worded]
        if not texts or (column and all(map(is_figure, texts))):
            classes.append("n")
        else:
            classes.append("short" if max(map(len, texts)) <= 20 else "")
    return classes


def _read(assets: Assets, name: str) -> str:
    return (files(assets.package) / "assets" / name).read_text(encoding="utf-8")


@cache
def _plotly() -> str:
    # plotly.offline.get_plotlyjs reads the same file, after imports that take longer than a report.
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(_SHARED.package, "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        json=_json, cell=cell_text, printable=printable, column_classes=_column_classes
    )
    environment.tests["a"] = lambda value, name: type(value).__name__ == name
    environment.globals.update(MOST_ROWS=MOST_ROWS, widget=_widget_html)
    return environment
