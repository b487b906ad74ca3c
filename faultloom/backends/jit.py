"""Compiling a kernel once for all models. Importing numba is slow, so it waits until a kernel is wanted."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from inspect import isfunction
from pathlib import Path
from types import ModuleType
from typing import Any
from zlib import crc32

OPTIONS = {"_nrt": False, "error_model": "numpy"}  # for code that allocates nothing, so no references need counting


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
