"""A table given as a mapping: its file, and how to read it."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from graphops.schema.instance import Section
from graphops.schema.values import DateOrder, DecimalMark, Encoding, Id, TimeStyle


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Headers = Annotated[tuple[Id, ...], BeforeValidator(_listed)]


class TableOptions(Section):
    """The settings of one table. Those that the instance has too overrule it."""

    file: Id
    """The path of a CSV, TSV or XLSX file."""
    columns: dict[str, Annotated[_Headers, Field(min_length=1, max_length=2)]] = {}
    """For a column, its name in the file; for a time, also a pair of names, the date's and the time's."""
    ignore: _Headers = ()
    """Columns of the file to pass over, whatever they are called."""
    totals: Literal["skip", "keep"] = "skip"
    """`keep` reads as data a row that looks like a sum of the others."""
    times: TimeStyle | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: Encoding | None = None
