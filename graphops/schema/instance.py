"""The base classes of all input, and the keys and options that every kind of instance has."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    PrivateAttr,
    ValidationError,
)

from graphops.errors import InputError
from graphops.schema.messages import faults_of, unknown_key
from graphops.schema.notation import SECONDS, Reading, Unreadable, clock_text, in_utc
from graphops.schema.source import Fault, Place, Replacement, Source
from graphops.schema.values import (
    Count,
    DateOrder,
    DecimalMark,
    Encoding,
    IsDerived,
    Moment,
    Positive,
    Share,
    Text,
    TimeStyle,
    TimeUnit,
)

FORMAT = 3
"""The newest version of the input format."""

_JSON_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


class Section(BaseModel):
    """A mapping of known keys. The docstring under a field is its entry in the reference pages."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        """Pydantic leaves a bound under its own name when it is put on a type that converts its input."""
        schema = handler(core)
        for field in handler.resolve_ref_schema(schema).get("properties", {}).values():
            for form in (field, *field.get("anyOf", ())):
                form.update({_JSON_BOUNDS[name]: form.pop(name) for name in _JSON_BOUNDS if name in form})
        return schema


class Row(Section):
    """One row of a table. Columns it does not know are dropped, unless it sets `extra="allow"`."""

    model_config = ConfigDict(extra="ignore")

    @classmethod
    def column_names(cls) -> list[str]:
        """The columns that a table of these rows may have."""
        fields = cls.model_fields.items()
        return [info.alias or name for name, info in fields if IsDerived() not in info.metadata]


@dataclass(frozen=True)
class NamedColumns:
    """Columns of the user's own that a key of the instance names. Each row holds their values in `field`."""

    rows: tuple[type[Row], ...]
    """The rows of the tables that have them."""
    field: str
    columns: Sequence[tuple[str, Place]]
    """Each column, and where the instance names it."""
    type: Any = None
    """Of one cell; None to keep the text as it is written."""
    default: Any = ""
    """For an empty cell."""
    collect: Callable[[tuple[Any, ...]], Any] = tuple
    """Makes the field from a row's values, which come in the order of `columns`."""
    required: bool = True
    """Whether it is an error if none of the tables has a column."""
    if_lacking: str = ""
    """What follows for a table that lacks a column which another has, if that deserves a warning."""


class Options(Section):
    """How to solve. The command line overrides these."""

    method: Text = "auto"
    """The method to use."""
    time_limit: Positive = 60.0
    """Seconds for the whole command, reading and writing included."""
    gap: Share = 1e-6
    """Stop at this proven relative gap."""
    threads: Annotated[Count, Field(ge=1)] | None = None
    """Cores to use; all of them if not given."""
    seed: Count = 0
    """Seed of every random choice."""
    solver: Text = "highs"
    """The MILP solver that Pyomo models go to."""


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (LookupError, OSError, ValueError):
        raise Unreadable("is not a known time zone; expected the like of Europe/Berlin") from None
    return name


def _version(given: object) -> object:
    return int(str(given)) if given in ("1", "2", "3") else given


class Instance(Section):
    """The keys that every kind has."""

    kind: str
    """What is asked."""
    version: Annotated[Literal[1, 2, 3], BeforeValidator(_version)] = 1
    """Version of the input format. A column that needs a later version is ignored."""
    name: Text | None = None
    """A title for summaries and reports."""
    time_unit: TimeUnit = "min"
    """Unit of times and durations given as plain numbers, and of those in the result."""
    start: Moment | None = None
    """Date and time at which the horizon starts."""
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    """The zone of `start` and of all dates, such as `Europe/Berlin`, so that clock changes count."""
    times: TimeStyle | None = None
    """What a bare number is as a time in a table: a count of `time_unit`, a clock time (`8.30`, `0830`), or a
    spreadsheet's count of days. If not given, the numbers show it."""
    decimal: DecimalMark | None = None
    """The decimal mark, for a number such as `1,234` in a table whose other numbers do not show it."""
    date_order: DateOrder | None = None
    """Day or month first, for a date such as `03/04/2026` in a table whose other dates do not show it."""
    encoding: Encoding | None = None
    """The encoding of files that are not Unicode; their words show it if not given."""
    solve: Options = Options()
    """How to solve."""

    expanded_from: ClassVar[tuple[str, ...]] = ()
    """The tables from which `expand` makes rows."""

    _source: Source = PrivateAttr(default_factory=Source)
    _model_file: Path | None = PrivateAttr(default=None)
    _written: Self | None = PrivateAttr(default=None)

    @property
    def source(self) -> Source:
        """The files that it was read from, and what was noticed in them."""
        return self._source

    @property
    def model_file(self) -> Path | None:
        """Where `--write-model` wants the MILP. Not a key: an input file never chooses what is written."""
        return self._model_file

    def reading(self) -> Reading:
        """The settings by which a value given later, such as a flag's, is read."""
        return Reading(
            self.time_unit, self.start, self.decimal, date_order=self.date_order, timezone=self.timezone
        )

    @classmethod
    def named_columns(cls, read: Callable[[str], Any]) -> Iterator[NamedColumns]:
        """Yield the columns that its keys add to its tables. `read` gives the value of a key."""
        return iter(())

    def expand(self) -> Iterator[Replacement | Fault]:
        """Yield the tables whose rows follow from others, or why there are none. Runs before all checks."""
        return iter(())

    def resolve_names(self) -> Iterator[Replacement | Fault]:
        """Yield the id for each name typed in its place, or why there is none. Runs before `faults`."""
        return iter(())

    def faults(self) -> Iterator[Fault]:
        """Check what no single value shows, such as ids that refer to nothing."""
        return iter(())

    def prepared(self) -> Self:
        """The instance as the methods take it. The loader's last step, so that errors name the user's rows.

        It may add to `source.warnings`, and raise `error`.
        """
        return self

    @property
    def as_written(self) -> Self:
        """The instance as it was checked, before it was `prepared`."""
        return self if self._written is None else self._written

    def further_files(self, load: Callable[[Path], "Instance"]) -> Iterator[Path]:
        """Yield any other files that it reads, for the digest. `load` opens an instance among them."""
        return iter(())

    def term_columns(self) -> set[str] | None:
        """The further columns that its models' terms read, as terms spell them; None if any may be tried."""
        return None

    def error(self, place: Place, message: str) -> InputError:
        """Make the error to raise for a fault at `place` that shows only while solving."""
        return InputError(self.source.locate(place, message))

    def with_options(self, write_model: str | Path | None = None, **options: Any) -> Self:
        """Copy the instance with these `solve:` options (None changes none), and its `model_file`."""
        given = {name: value for name, value in options.items() if value is not None}
        model = type(self.solve)
        known = list(model.model_fields)
        faults = [Fault((), unknown_key(name, known, "option")) for name in given if name not in known]
        values = self.solve.model_dump(exclude_unset=True) | {n: given[n] for n in given if n in known}
        try:
            merged = model.model_validate(values, context=self.reading())
        except ValidationError as error:
            faults += faults_of(error, values)
        if faults:
            raise InputError(Source().locate(fault.place, fault.message) for fault in faults)
        copy = self.model_copy(update={"solve": merged})
        if write_model is not None:
            copy._model_file = Path(write_model)
        return copy

    def clock(self, time: float) -> str:
        """Write a point in time for people: `25:30`, or a date and time if the instance has a `start`."""
        if (moment := self.moment(time)) is None:
            return self.span(time)
        # Only its offset tells apart the hour that comes twice when the clocks go back.
        if moment.utcoffset() == moment.replace(fold=1 - moment.fold).utcoffset():
            moment = moment.replace(tzinfo=None)
        return moment.isoformat(" ", "seconds" if moment.second else "minutes")

    def moment(self, time: float) -> datetime | None:
        """Give a time's local date and time, to the second; None with no `start`, or past the calendar."""
        if self.start is not None:
            with suppress(OverflowError, ValueError):
                elapsed = timedelta(seconds=round(time * SECONDS[self.time_unit]))
                if self.timezone is None:
                    return self.start + elapsed
                return (in_utc(self.start, self.timezone) + elapsed).astimezone(ZoneInfo(self.timezone))
        return None

    def span(self, duration: float) -> str:
        """Write a duration as `HH:MM`, with seconds where it has any."""
        if not abs(duration) < 1e15:
            return f"{duration:g} {self.time_unit}"
        return clock_text(round(duration * SECONDS[self.time_unit]))


def repeated_ids(table: str, ids: Sequence[str], column: str = "id") -> Iterator[Fault]:
    """Yield a fault for each of the `ids`, a `column` of `table`, that an earlier row already has."""
    if len(set(ids)) == len(ids):
        return
    seen: set[str] = set()
    for row, value in enumerate(ids):
        if value in seen:
            yield Fault((table, row, column), f'"{value}" is already used by an earlier row')
        seen.add(value)
