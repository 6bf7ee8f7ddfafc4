"""The value types of input. Files hand over text, and each field converts its own."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, ValidationInfo

TimeUnit = Literal["s", "min", "h"]
SECONDS: dict[str, int] = {"s": 1, "min": 60, "h": 3600}


@dataclass(frozen=True)
class Reading:
    """The validation context: the settings of the instance that give other values their meaning."""

    time_unit: str = "min"
    start: datetime | None = None


@dataclass(frozen=True)
class IsTable:
    """Marks a field that may be given as the path of a table."""


@dataclass(frozen=True)
class IsDocument:
    """Marks a field that may be given as the path of a JSON file, such as a fitted model."""


def _time(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str):
        return value
    unit = SECONDS[(info.context or Reading()).time_unit]
    if clock := re.fullmatch(r"(\d+):(\d\d)(?::(\d\d))?", value):
        return (int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)) / unit
    if span := re.fullmatch(r"([\d.]+) *(s|min|h)", value):
        return float(span[1]) * SECONDS[span[2]] / unit
    return value


def _id(value: Any) -> Any:
    return str(value) if isinstance(value, int) else value


def _joined_by(separator: str) -> BeforeValidator:
    def split(value: Any) -> Any:
        return [part.strip() for part in value.split(separator)] if isinstance(value, str) else value

    return BeforeValidator(split)


Item = TypeVar("Item")

Id = Annotated[str, BeforeValidator(_id), Field(min_length=1)]
Text = str
Number = Annotated[float, Field(allow_inf_nan=False)]
NonNegative = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Integer = int
Count = Annotated[Integer, Field(ge=0)]
Flag = bool
Time = Annotated[Number, BeforeValidator(_time)]
Duration = Annotated[Number, BeforeValidator(_time), Field(ge=0)]
Chain = Annotated[tuple[Item, ...], _joined_by(">")]
"""A sequence: `A>B>C` in a cell, or a list."""
Choices = Annotated[tuple[Item, ...], _joined_by("|")]
"""Alternatives: `A|B` in a cell, or a list."""
Table = Annotated[tuple[Item, ...], IsTable()]
Document = Annotated[Item, IsDocument()]
