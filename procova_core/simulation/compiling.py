"""Compiling inner loops. Numba takes 0.3 s to load, so import a kernel only when it is needed."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """It lets other threads run. Only its code is kept on disk, and nothing that it is given."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to, so each start compiles it
        return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a step of a kernel in the same file: Numba's cache misses changes to any other."""
    return numba.njit(error_model="numpy", forceinline=True)(function)
