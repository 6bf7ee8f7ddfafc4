"""What the two checkers share: reading a plan that may have been edited by hand."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from graphops.errors import InputError, Problem

TOLERANCE = 1e-6
"""A time may miss its limit by this much, in `time_unit`."""

Plan = TypeVar("Plan", bound=BaseModel)


def read_plan(model: type[Plan], result: Mapping[str, Any]) -> Plan:
    try:
        return model.model_validate(result)
    except ValidationError as error:
        raise InputError(
            Problem(f"{fault['msg']} in the result", column=".".join(map(str, fault["loc"])) or None)
            for fault in error.errors()
        ) from None
