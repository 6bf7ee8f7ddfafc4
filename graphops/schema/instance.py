"""What every instance has."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr, ValidationError

from graphops.errors import InputError, Problem
from graphops.schema.source import Fault, Place, Source
from graphops.schema.values import SECONDS, Count, NonNegative, Positive, Text, TimeUnit


class Section(BaseModel):
    """A mapping of known keys. The docstring under a field is its entry in the reference pages."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True)


class Row(Section):
    """One row of a table. Columns it does not know are dropped, unless it sets `extra="allow"`."""


class Options(Section):
    """How to solve. The command line overrides these."""

    method: Text = "auto"
    """The method to use."""
    time_limit: Positive = 60.0
    """Seconds for the whole command, reading and writing included."""
    gap: NonNegative = 1e-6
    """Stop at this proven relative gap."""
    threads: Annotated[Count, Field(ge=1)] | None = None
    """Cores to use; all of them if not given."""
    seed: Count = 0
    """Seed of every random choice."""
    solver: Text = "highs"
    """The MILP solver that Pyomo models go to."""


class Instance(Section):
    kind: str
    """What is asked."""
    version: Annotated[Literal[1], BeforeValidator(lambda given: 1 if given == "1" else given)] = 1
    """Version of the input format."""
    name: Text | None = None
    """A title for summaries and reports."""
    time_unit: TimeUnit = "min"
    """Unit of times and durations given as plain numbers, and of those in the result."""
    start: datetime | None = None
    """Date and time at which the horizon starts."""
    solve: Options = Options()
    """How to solve."""

    _source: Source = PrivateAttr(default_factory=Source)
    _model_file: Path | None = PrivateAttr(default=None)

    @property
    def source(self) -> Source:
        return self._source

    @property
    def model_file(self) -> Path | None:
        """Where `--write-model` wants the MILP. Not a key: an input file never chooses what is written."""
        return self._model_file

    def faults(self) -> Iterator[Fault]:
        """Check what no single value shows, such as ids that refer to nothing."""
        return iter(())

    def error(self, place: Place, message: str) -> InputError:
        """An error to raise for a fault that shows only while solving."""
        return InputError(self.source.locate(place, message))

    def with_options(self, write_model: str | Path | None = None, **options: Any) -> Self:
        """This instance with its `solve:` options overridden; None leaves one as it is."""
        given = {name: value for name, value in options.items() if value is not None}
        try:
            merged = type(self.solve).model_validate({**self.solve.model_dump(exclude_unset=True), **given})
        except ValidationError as error:
            raise InputError(Problem(e["msg"], column=str(e["loc"][0])) for e in error.errors()) from None
        copy = self.model_copy(update={"solve": merged})
        if write_model is not None:
            copy._model_file = Path(write_model)
        return copy

    def clock(self, time: float) -> str:
        """A point in time as people read it: `25:30`, or a date and time if the instance has a `start`."""
        seconds = round(time * SECONDS[self.time_unit])
        if self.start is not None:
            moment = self.start + timedelta(seconds=seconds)
            return moment.strftime("%Y-%m-%d %H:%M:%S" if moment.second else "%Y-%m-%d %H:%M")
        return self.span(time)

    def span(self, duration: float) -> str:
        """A duration as `HH:MM`, with seconds where it has any."""
        seconds = round(duration * SECONDS[self.time_unit])
        minutes, second = divmod(abs(seconds), 60)
        text = f"{'-' if seconds < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
        return f"{text}:{second:02}" if second else text


def repeated_ids(table: str, ids: Sequence[str], column: str = "id") -> Iterator[Fault]:
    seen: set[str] = set()
    for row, value in enumerate(ids):
        if value in seen:
            yield Fault((table, row, column), f'"{value}" is already used by an earlier row')
        seen.add(value)
