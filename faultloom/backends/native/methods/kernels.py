"""Loops that are interpreted for small models and compiled for large ones, from one source."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from faultloom.backends.jit import jitted

_WORTH_LOADING = 1_000_000  # interpreted inner steps that cost about as much as loading numba
_WORTH_CALLING = 20_000  # the same for fetching one kernel from the cache


class Kernel:
    """A loop over one-dimensional arrays. The first argument of a call estimates its inner steps."""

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
