"""What a page is made of. Every string is plain text: the template and charts.js do the escaping."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from graphops.report.content import Cell, Summary

Trace = dict[str, Any]
Layout = dict[str, Any]


@dataclass(frozen=True)
class Figure:
    """A Plotly chart. A line feed breaks a label. For `clock` and `names` on an axis, see axes.js."""

    title: str
    traces: Sequence[Trace]
    layout: Layout
    caption: str = ""
    height: int = 360
    half: bool = False
    """Whether it may share a row with another."""
    backdrop: Sequence[Trace] = ()
    """Drawn first. Figures that hold the same object store it once."""


@dataclass(frozen=True)
class Link:
    """A table cell that shows something in a widget: the item numbered `row` of its list `target`."""

    text: str
    target: str
    row: int


@dataclass(frozen=True)
class Table:
    """Rows that the reader can filter; a long table opens on its first few."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell | Link]]
    caption: str = ""


@dataclass(frozen=True)
class Note:
    """A sentence in place of a picture."""

    text: str


@dataclass(frozen=True)
class Assets:
    """The files behind some widgets, which stand in the folder `assets` of `package`."""

    package: str
    template: str
    """A Jinja file with one macro for each widget."""
    style: str
    scripts: tuple[str, ...]
    """Run in this order, after the page's own scripts and in their scope."""


@dataclass(frozen=True)
class Widget:
    """A part of the page that a kind draws itself: the macro `name` of its `assets`, called with `data`."""

    assets: Assets
    name: str
    data: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class ViewMenu:
    """Named views, of which the reader sees one at a time."""

    label: str
    views: Sequence[tuple[str, Sequence["Block"]]]


Block = Figure | Table | Note | Widget | ViewMenu


@dataclass(frozen=True)
class PageSection:
    """Blocks under one heading. A section with none is left out."""

    title: str
    blocks: Sequence[Block]


def details(summary: Summary) -> PageSection:
    """The tables of the terminal summary."""
    return PageSection("Tables", [Table(s.name, s.columns, s.rows) for s in summary.sheets if s.rows])
