"""What the loader needs to know of a model's fields."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo

from graphops.io.files.tree import Null
from graphops.schema.instance import FORMAT
from graphops.schema.notation import Reading
from graphops.schema.values import Id, IsClock, IsDerived, IsTime, Since, Text

STAND_IN = "\0"
"""Marks the text that stands in for an unreadable id while the other rows are cross-checked."""


@dataclass(frozen=True)
class Form:
    """One of the types that a value may take."""

    type: Any
    marks: tuple[Any, ...]

    def marked(self, mark: type) -> bool:
        """Whether it is annotated with a mark of this class, such as `IsTable`."""
        return any(isinstance(each, mark) for each in self.marks)

    @property
    def model(self) -> "type[BaseModel] | None":
        """Its type, if that is a pydantic model."""
        plain_class = isinstance(self.type, type) and get_origin(self.type) is None
        return self.type if plain_class and issubclass(self.type, BaseModel) else None

    def item(self, *containers: Any) -> Any:
        """The type of its members, if it is one of these containers."""
        if get_origin(self.type) not in containers:
            return None
        return [argument for argument in get_args(self.type) if argument is not ...][-1]


def forms_of(annotation: Any, marks: tuple[Any, ...] = ()) -> list[Form]:
    """List the members of a union, each with the marks that apply to it."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return forms_of(arguments[0], (*marks, *arguments[1:]))
    if origin in (Union, UnionType):
        return [form for member in arguments if member is not NoneType for form in forms_of(member, marks)]
    return [Form(annotation, marks)]


@dataclass(frozen=True)
class Key:
    """A field of a model, under the name that input uses."""

    name: str
    attribute: str
    info: FieldInfo

    @cached_property
    def annotation(self) -> Any:
        """The field's type, with all its marks and bounds."""
        return self.info.rebuild_annotation()

    @cached_property
    def forms(self) -> list[Form]:
        """The types that its value may take."""
        return forms_of(self.annotation)

    @cached_property
    def _marks(self) -> list[Any]:
        return [mark for form in self.forms for mark in form.marks]

    @cached_property
    def adapter(self) -> TypeAdapter[list[Any]]:
        """Converts a list of this field's values."""
        return TypeAdapter(list[self.annotation])  # type: ignore[name-defined]

    @property
    def required(self) -> bool:
        """Whether it has no default."""
        return self.info.is_required()

    @cached_property
    def since(self) -> int:
        """The first version of the format that reads it."""
        return max((mark.version for mark in self._marks if isinstance(mark, Since)), default=1)

    @cached_property
    def is_point(self) -> bool:
        """Whether it is a point in time."""
        return IsTime(point=True) in self._marks

    @cached_property
    def is_duration(self) -> bool:
        """Whether it is a length of time."""
        return IsTime(point=False) in self._marks

    @cached_property
    def is_clock(self) -> bool:
        """Whether it is a time on the clock, of any day."""
        return IsClock() in self._marks

    @cached_property
    def takes_any_text(self) -> bool:
        """Whether each cell that is filled is its own value, with nothing to check."""
        harmless = [
            Since(self.since),
            *forms_of(Id)[0].marks,
            *forms_of(Text)[0].marks,
            *get_args(Id)[1].metadata,
        ]
        return self.is_text and all(mark in harmless for mark in self._marks)

    @cached_property
    def is_text(self) -> bool:
        """Whether it holds only text, such as an id."""
        return {form.type for form in self.forms} == {str}

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it holds only numbers."""
        return {form.type for form in self.forms} <= {int, float}

    def convert(self, value: Any, reading: Reading) -> Any:
        """Read one value as this field does. Raises ValidationError."""
        return self.adapter.validate_python([value], context=reading)[0]

    def default(self) -> Any:
        """Its value when it is not given; None if it is required."""
        return None if self.required else self.info.get_default(call_default_factory=True)

    def is_absent(self, value: Any) -> bool:
        """Whether a value counts as not given. `null` does, unless an id is required."""
        if isinstance(value, str):
            return not value.strip() or (type(value) is Null and not (self.required and self.is_text))
        return value is None

    def stand_in(self, row: int = 0) -> Any:
        """A value that agrees with nothing, and so sets off as few cross-checks as any could."""
        if self.is_text:
            return f"{STAND_IN}{row}"
        if self.is_numeric:
            return math.nan
        return () if self.required else self.default()


@cache
def keys_of(model: type[BaseModel]) -> dict[str, Key]:
    """The fields that input can give a model, by the names that it uses."""
    model.model_rebuild()
    keys = (Key(info.alias or attribute, attribute, info) for attribute, info in model.model_fields.items())
    return {key.name: key for key in keys if IsDerived() not in key.info.metadata}


def keeps_others(model: type[BaseModel], version: int = FORMAT) -> bool:
    """Whether a row keeps the columns that it does not know, in this version of the format."""
    if version < getattr(model, "others_since", 1):
        return False
    return model.model_config.get("extra") == "allow"
