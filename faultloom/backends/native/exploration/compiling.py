"""When and how the kernel is compiled. Loading numba costs more than exploring a small model without it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from faultloom.backends.jit import OPTIONS, jitted, register
from faultloom.backends.native.exploration import bytecode, cascades, kernel, machine, packing, store, tables

_MODULES = (bytecode, machine, cascades, store, kernel)
_CALLED = frozenset({"run", "rare_operation", "interrupt", "sort_entries"})  # the others are inlined


class Budget:
    """The seconds that this process may still spend in the interpreted kernel."""

    seconds = 0.6


@cache
def register_kernel_code() -> int:
    """Let compiled code call the functions of the kernel's modules. Returns a checksum of their sources."""
    return register(_MODULES, (packing, tables), lambda name: name not in _CALLED)


@cache
def compiled_kernel() -> Callable[..., Any]:
    checksum = register_kernel_code()

    def entry(known: Any, state: Any, cascade: Any, firing: Any, found: Any, reindex: bool, count: int) -> int:
        kernel.expand_states(known, state, cascade, firing, found, reindex, count)
        return checksum  # numba watches this file alone, but what a closure holds is part of its cache key

    return jitted(entry, nogil=True, **OPTIONS)
