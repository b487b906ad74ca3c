"""The simulation kernel, compiled once for all models."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from inspect import isfunction
from pathlib import Path
from threading import Lock
from typing import Any
from zlib import crc32

from faultloom.backends.jit import jitted
from faultloom.backends.native.exploration.compiling import register_kernel_code
from faultloom.backends.native.simulation import biasing, chance, choices, kernel, moves, tables

_MODULES = (chance, moves, choices, biasing, kernel)
_INLINED = frozenset({"value", "verdict", "same", "uniform", "drawn", "earn", "step", "wait", "pass_time"})
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_FIRST_CALL = Lock()


def compiled_kernel() -> Callable[..., Any]:
    with _FIRST_CALL:
        return _compiled()


@cache
def _compiled() -> Callable[..., Any]:
    from numba.extending import register_jitable

    for module in _MODULES:
        for name, function in vars(module).items():
            if isfunction(function) and function.__module__ == module.__name__:
                register_jitable(forceinline=name in _INLINED, **_OPTIONS)(function)
    sources = b"".join(Path(str(module.__file__)).read_bytes() for module in (*_MODULES, tables))
    checksum = crc32(sources, register_kernel_code())

    def entry(
        known: Any, state: Any, firing: Any, task: Any, walker: Any, stream: int, first: int, reports: Any, ends: Any
    ) -> int:
        kernel.make_runs(known, state, firing, task, walker, stream, first, reports, ends)
        return checksum  # part of numba's cache key

    return jitted(entry, nogil=True, **_OPTIONS)
