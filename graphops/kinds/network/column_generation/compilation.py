"""Compiling the kernels with numba."""

from collections.abc import Callable
from typing import Any

import numba

from graphops.kinds.network.column_generation.kernel_cache import open_cache

# Kernels allocate nothing, so they need no reference counting; that halves compile time and speeds up calls.
_FLAGS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It runs without the GIL."""
    dispatcher: Any = numba.njit(function, **_FLAGS)
    dispatcher._cache = open_cache(function)
    compiled: Callable[..., Any] = dispatcher
    return compiled


def subkernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    flags: dict[str, Any] = _FLAGS | {"no_cpython_wrapper": True}
    compiled: Callable[..., Any] = numba.njit(function, **flags)
    return compiled
