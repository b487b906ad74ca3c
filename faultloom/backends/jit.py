"""Compiling a kernel once for all models. Importing numba is slow, so it waits until a kernel is wanted."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


def jitted(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    from numba import njit

    kernel: Callable[..., Any]
    try:
        kernel = njit(cache=True, **options)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        kernel = njit(**options)(function)
    return kernel
