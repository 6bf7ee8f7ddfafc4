"""Sixteen single-precision numbers as one value in a kernel, so that one instruction serves sixteen lots.

numba does not vectorise a loop this short. LLVM lowers these to whatever vectors the processor has.
They add, subtract and multiply with each other and with plain numbers.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 16
LaneRows = NDArray[np.float32]
"""Rows of `LANES` numbers."""
intrinsic: Callable[..., Callable[..., Any]] = extending.intrinsic
"""A kernel calls the result without its first parameter."""
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


def lane_rows(count: int) -> LaneRows:
    """Uninitialised rows, each on a cache line of its own."""
    memory = np.empty((count + 1) * LANES, np.float32)
    skip = -memory.ctypes.data % 64 // 4
    return memory[skip : skip + count * LANES].reshape(count, LANES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The values, with each plain number copied to every lane."""

    def spread(value: Any, kind: Any) -> Any:
        number = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))

    return [
        value if kind == _LANES else spread(value, kind) for value, kind in zip(values, kinds, strict=True)
    ]


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_vectors(context, builder, signature.args, values))

    type_callable(operation)(lambda _: lambda left, right: _LANES if left == _LANES else None)
    lower_builtin(operation, _LanesType, types.Any)(lower)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [row])


@intrinsic
def load(_: Any, rows: Any, row: Any) -> Any:
    """rows[row]."""
    return _LANES(rows, row), lambda *call: call[1].load(_row(*call), align=4)


@intrinsic
def store(_: Any, rows: Any, row: Any, value: Any) -> Any:
    """rows[row] = value."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        [vector] = _vectors(context, builder, signature.args[2:], values[2:])
        builder.store(vector, _row(context, builder, signature, values), align=4)

    return types.none(rows, row, value), lower


def _selection(comparison: str, *order: int) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = _vectors(context, builder, signature.args, values)
        return builder.select(builder.fcmp_ordered(comparison, *vectors[:2]), *(vectors[at] for at in order))

    return lower


@intrinsic
def lesser(_: Any, left: Any, right: Any) -> Any:
    """The less in each lane."""
    return _LANES(left, right), _selection("<", 0, 1)


@intrinsic
def greater(_: Any, left: Any, right: Any) -> Any:
    """The greater in each lane."""
    return _LANES(left, right), _selection(">", 0, 1)


@intrinsic
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where left < right."""
    return _LANES(left, right, then, otherwise), _selection("<", 2, 3)


@intrinsic
def if_equal(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where left = right."""
    return _LANES(left, right, then, otherwise), _selection("==", 2, 3)


@intrinsic
def any_less(_: Any, left: Any, right: Any) -> Any:
    """Whether left < right in some lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        less = builder.fcmp_ordered("<", *_vectors(context, builder, signature.args, values))
        return builder.icmp_unsigned("!=", builder.bitcast(less, ir.IntType(LANES)), ir.IntType(LANES)(0))

    return types.boolean(left, right), lower
