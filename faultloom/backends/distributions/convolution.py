"""Convolution of numbers that are not negative, with bounds that stay tight on the small early terms."""

from __future__ import annotations

import math

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import Bounds
from faultloom.backends.distributions.envelopes import ROUNDING

_ALWAYS_DIRECT = 1 << 10
_DIRECT_IF_NEEDED = 1 << 14
_WANTED = 1e-8  # relative


def convolved(first: Floats, second: Floats) -> Bounds:
    """Bounds on the first `len(first)` terms.

    An FFT's error is relative to its largest inputs. The early terms depend on the early inputs alone, so while they
    are lost in that error they are computed again, from half as many.
    """
    size = len(first)
    values, errors = np.zeros(size), np.zeros(size)
    skip_first, skip_second = (int(np.argmax(side > 0)) for side in (first, second))
    skipped = skip_first + skip_second  # these terms are exactly 0
    count, limit = size - skipped, _ALWAYS_DIRECT
    while count > 0:
        left, right = first[skip_first : skip_first + count], second[skip_second : skip_second + count]
        terms = slice(skipped, skipped + count)
        if count <= limit:
            values[terms] = np.convolve(left, right)[:count]
            errors[terms] = values[terms] * (count + 1) * ROUNDING
            break
        values[terms], errors[terms] = _by_fft(left, right)
        lost = int(np.max(np.flatnonzero(errors[terms] > _WANTED * values[terms]), initial=-1)) + 1
        count, limit = lost if lost <= _DIRECT_IF_NEEDED else min(lost, count // 2), _DIRECT_IF_NEEDED
    return Bounds(np.maximum(values - errors, 0), values + errors)


def _by_fft(left: Floats, right: Floats) -> tuple[Floats, float]:
    """The error bound is Percival's (Math. Comp. 72, 2003, theorem 5.1), with room to spare."""
    length = 1 << (2 * len(left) - 1).bit_length()
    scales = float(left.max()) or 1.0, float(right.max()) or 1.0  # so that squares do not underflow
    left, right = left / scales[0], right / scales[1]
    values = np.fft.irfft(np.fft.rfft(left, length) * np.fft.rfft(right, length), length)[: len(left)]
    error = 16 * math.log2(length) * ROUNDING * float(np.linalg.norm(left) * np.linalg.norm(right))
    return values * scales[0] * scales[1], error * scales[0] * scales[1]
