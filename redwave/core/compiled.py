"""Compile the few loops that NumPy cannot express, so that threads can share them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, wraps
from typing import Any


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` as Numba compiles it on first use, with the code kept on disk where that works."""
    on_disk = True

    @cache
    def form(cached: bool) -> Any:
        import numba  # slow to import

        return numba.njit(function, cache=cached, nogil=True, fastmath=True, error_model="numpy")

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal on_disk
        try:
            return form(on_disk)(*arguments)
        except (OSError, RuntimeError):  # no folder can be written to, or the disk is full
            on_disk = False
            return form(on_disk)(*arguments)

    return call
