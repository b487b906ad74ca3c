"""Compiling a kernel once for all models. Importing numba is slow, so it waits until a kernel is wanted."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from functools import cached_property
from inspect import isfunction
from pathlib import Path
from types import ModuleType
from typing import Any
from zlib import crc32

import numpy as np

OPTIONS = {"_nrt": False, "error_model": "numpy"}  # for code that allocates nothing, so no references need counting
_WORTH_LOADING = 1_000_000  # interpreted inner steps that cost about as much as loading numba
_WORTH_CALLING = 20_000  # the same for fetching one kernel from the cache


def jitted(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    from numba import njit

    kernel: Callable[..., Any]
    try:
        kernel = njit(cache=True, **options)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        kernel = njit(**options)(function)
    return kernel


def register(code: Sequence[ModuleType], data: Sequence[ModuleType], is_inlined: Callable[[str], bool]) -> int:
    """Let compiled code call the functions of `code`, but for `new_...`. Returns a checksum of all the sources."""
    from numba.extending import register_jitable

    for module in code:
        for name, function in vars(module).items():
            if isfunction(function) and function.__module__ == module.__name__ and not name.startswith("new_"):
                register_jitable(forceinline=is_inlined(name), **OPTIONS)(function)
    return crc32(b"".join(Path(str(module.__file__)).read_bytes() for module in (*code, *data)))


class Kernel:
    """A loop over one-dimensional arrays, interpreted for small models and compiled for large ones.

    The first argument of a call estimates its inner steps.
    """

    _spent = 0

    def __init__(self, source: Callable[..., Any]) -> None:
        self._source = source

    @cached_property
    def _compiled(self) -> Any:
        return jitted(self._source)

    def __call__(self, work: int, *arguments: Any) -> Any:
        Kernel._spent += work
        if Kernel._spent > (_WORTH_CALLING if "numba" in sys.modules else _WORTH_LOADING):
            return self._compiled(*arguments)
        return self._source(*(memoryview(each.data) if isinstance(each, np.ndarray) else each for each in arguments))
