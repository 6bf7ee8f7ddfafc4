"""The value types of input. Files hand over text, and each field converts its own."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from numbers import Integral
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    GetJsonSchemaHandler,
    ValidationInfo,
    WithJsonSchema,
)
from pydantic_core import PydanticOmit

from graphops.io.files.encoding import is_encoding
from graphops.schema.notation import (
    SECONDS,
    Reading,
    Unreadable,
    parse_flag,
    parse_moment,
    parse_number,
    parse_share,
    parse_time,
    since_start,
    whole,
)

TimeUnit = Literal["s", "min", "h"]
TimeStyle = Literal["numbers", "clock", "days"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]


@dataclass(frozen=True)
class Also:
    """Adds to a field's JSON Schema the other JSON types in which it may be written."""

    types: tuple[str, ...] = ("string",)
    pattern: str | None = None

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        schema = dict(handler(core))
        if handler.mode != "validation":
            return schema
        if "type" not in schema or "$ref" in schema:
            return {"anyOf": [schema, *({"type": name} for name in self.types)]}
        # Each JSON Schema keyword binds only its own type, so `minimum` and `items` still hold.
        own = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
        schema["type"] = list(dict.fromkeys([*own, *self.types]))
        return schema | ({"pattern": self.pattern} if self.pattern else {})


@dataclass(frozen=True)
class IsTable:
    """Marks a field that may be given as the path of a table, or as a mapping with that path in `file`."""

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        schema = Also(("string", "object")).__get_pydantic_json_schema__(core, handler)
        return schema | {"required": ["file"]} if handler.mode == "validation" else schema


@dataclass(frozen=True)
class IsTime:
    """Marks a point in time, or a duration."""

    point: bool


@dataclass(frozen=True)
class IsClock:
    """Marks a time on the clock, which belongs to no date."""


@dataclass(frozen=True)
class IsDocument(Also):
    """Marks a field that may be given as the path of a JSON file, such as a fitted model."""


@dataclass(frozen=True)
class Since:
    """Marks a column that is read only from this `version` on: older tables may use its name otherwise."""

    version: int


@dataclass(frozen=True)
class IsDerived:
    """Marks a field of a row that loading works out. It is no column, so no description of input has it."""

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        if handler.mode == "validation":
            raise PydanticOmit
        return handler(core)


def reading_of(info: ValidationInfo) -> Reading:
    """The settings by which to read the value that is being validated."""
    return info.context if isinstance(info.context, Reading) else Reading()


def _number(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str):
        return parse_number(value, reading_of(info))
    if isinstance(value, bool):
        raise Unreadable("is not a number")
    return value


def _share(value: Any, info: ValidationInfo) -> Any:
    return parse_share(value, reading_of(info)) if isinstance(value, str) else _number(value, info)


def _integer(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 40:
        return int(value)
    number = _number(value, info)
    return whole(number) if isinstance(number, float) else number


def _flag(value: Any) -> Any:
    return parse_flag(value) if isinstance(value, str) else value


def _moment(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime.combine(value, time())
    return parse_moment(str(value), reading_of(info))


def _timed(point: bool) -> BeforeValidator:
    def convert(value: Any, info: ValidationInfo) -> Any:
        reading = reading_of(info)
        if isinstance(value, str | time):
            return parse_time(value if isinstance(value, str) else value.isoformat(), reading, point)
        if isinstance(value, timedelta):
            return value.total_seconds() / SECONDS[reading.time_unit]
        if point and isinstance(value, date):
            return since_start(_moment(value, info), reading)
        return _number(value, info)

    return BeforeValidator(convert)


def _text(value: Any) -> Any:
    if type(value) is str or isinstance(value, bool):
        return value
    return str(value) if isinstance(value, str | Integral | float) and value == value else value


def _known_encoding(name: str) -> str:
    if not is_encoding(name):
        raise Unreadable("is not a known encoding; expected the like of windows-1251 or iso-8859-2")
    return name


def _joined_by(separator: str) -> BeforeValidator:
    def split(value: Any) -> Any:
        if isinstance(value, str):
            return [part.strip() for part in value.split(separator)]
        return [value] if isinstance(value, int | float) else value

    return BeforeValidator(split)


Item = TypeVar("Item")

_AS_TEXT = Also(pattern=r"\d")
_Finite = Annotated[float, Field(allow_inf_nan=False)]

Text = Annotated[str, BeforeValidator(_text), Also(("number",))]
Id = Annotated[str, Field(min_length=1), BeforeValidator(_text), Also(("number",))]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Number = Annotated[_Finite, BeforeValidator(_number), _AS_TEXT]
NonNegative = Annotated[_Finite, Field(ge=0), BeforeValidator(_number), _AS_TEXT]
Positive = Annotated[_Finite, Field(gt=0), BeforeValidator(_number), _AS_TEXT]
Share = Annotated[_Finite, Field(ge=0), BeforeValidator(_share), _AS_TEXT]
"""A fraction: `0.05` or `5%`."""
Probability = Annotated[_Finite, Field(ge=0, le=1), BeforeValidator(_share), _AS_TEXT]
Count = Annotated[int, Field(ge=0), BeforeValidator(_integer), _AS_TEXT]
Flag = Annotated[bool, BeforeValidator(_flag), Also(("string", "integer"))]
Moment = Annotated[datetime, BeforeValidator(_moment), WithJsonSchema({"type": "string"}, "validation")]
Time = Annotated[_Finite, _timed(point=True), IsTime(point=True), _AS_TEXT]
Duration = Annotated[_Finite, Field(ge=0), _timed(point=False), IsTime(point=False), _AS_TEXT]
Chain = Annotated[tuple[Item, ...], _joined_by(">"), Also(("string", "number"))]
"""A sequence: `A>B>C` in a cell, or a list."""
Choices = Annotated[tuple[Item, ...], _joined_by("|"), Also(("string", "number"))]
"""Alternatives: `A|B` in a cell, or a list."""
Table = Annotated[tuple[Item, ...], IsTable()]
Document = Annotated[Item, IsDocument()]
Derived = Annotated[Item, Field(exclude=True), IsDerived()]
"""A field of a row that is no column. It needs a default."""
Format2 = Annotated[Item, Since(2)]
"""A column that format 1 ignores. It needs a default."""
Format3 = Annotated[Item, Since(3)]
"""A column that formats 1 and 2 ignore. It needs a default."""
