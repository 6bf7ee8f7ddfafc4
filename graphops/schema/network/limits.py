"""Limits on what a leg carries beside weight, such as metres, wagons or dangerous goods."""

import math
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, ValidationInfo

from graphops.schema.notation import Unreadable, parse_flag, parse_number
from graphops.schema.values import reading_of

MOST_LIMITS = 8


class LoadLimit(NamedTuple):
    """One way in which a leg can be full: the amounts of the lots aboard may sum to at most its figure."""

    name: str
    """The column of the cargo that holds each lot's amount."""
    leg_column: str
    """The column of the legs that holds each leg's figure."""
    amounts: list[float]
    """For each lot, in the order of the table."""
    capacities: list[float]
    """For each leg, as printed; infinity for no limit."""


def _number_or_flag(yes: float) -> BeforeValidator:
    def convert(value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str) and any(map(str.isdigit, value)):
            return parse_number(value, reading_of(info))
        try:
            value = parse_flag(value) if isinstance(value, str) else value
        except Unreadable:
            raise Unreadable("is neither a number nor yes or no") from None
        return (yes if value else 0.0) if isinstance(value, bool) else value

    return BeforeValidator(convert)


Amount = Annotated[float, Field(ge=0, allow_inf_nan=False), _number_or_flag(yes=1.0)]
"""What a lot uses of a limit."""
Figure = Annotated[float, Field(ge=0), _number_or_flag(yes=math.inf)]
"""What a leg takes under a limit."""
