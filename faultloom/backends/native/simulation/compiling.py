"""The simulation kernel, compiled once for all models."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from threading import Lock
from typing import Any

from faultloom.backends.jit import OPTIONS, jitted, register
from faultloom.backends.native.exploration.compiling import register_kernel_code
from faultloom.backends.native.simulation import biasing, choices, kernel, moves, random_numbers, tables

_MODULES = (random_numbers, moves, choices, biasing, kernel)
_INLINED = frozenset({"value", "verdict", "same", "uniform", "drawn", "earn", "step", "wait", "pass_time"})
_FIRST_CALL = Lock()


def compiled_kernel() -> Callable[..., Any]:
    with _FIRST_CALL:
        return _compiled()


@cache
def _compiled() -> Callable[..., Any]:
    checksum = register_kernel_code() ^ register(_MODULES, [tables], _INLINED.__contains__)

    def entry(
        known: Any, state: Any, firing: Any, task: Any, walker: Any, stream: int, first: int, reports: Any, ends: Any
    ) -> int:
        kernel.make_runs(known, state, firing, task, walker, stream, first, reports, ends)
        return checksum  # part of numba's cache key

    return jitted(entry, nogil=True, **OPTIONS)
