"""Poisson probabilities that keep their relative accuracy far into the tails."""

from __future__ import annotations

import math

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import ROUNDOFF


class Poisson:
    """The counts from `first` to `last`; all others together are less likely than 1e-305."""

    def __init__(self, mean: float) -> None:
        mode, reach = int(mean), int(38 * math.sqrt(mean))
        self.mean, self.first, self.last = mean, max(0, mode - reach), mode + reach + 480
        below = np.cumprod(np.arange(mode, self.first, -1) / mean)[::-1] if mode else np.zeros(0)
        weights = np.concatenate([below, [1.0], np.cumprod(mean / np.arange(mode + 1, self.last + 1))])
        self._weights = weights / weights.sum()
        self._tails = np.append(np.cumsum(self._weights[::-1])[::-1], 0.0)

    def weights(self, start: int, end: int) -> Floats:
        """The probabilities of the counts from `start` up to but not including `end`."""
        result = np.zeros(end - start)
        low, high = max(start, self.first), min(end, self.last + 1)
        if low < high:
            result[low - start : high - start] = self._weights[low - self.first : high - self.first]
        return result

    def tail(self, count: int) -> float:
        """A bound on the probability of this count or more."""
        return 1.000001 * float(self._tails[min(max(count - self.first, 0), len(self._weights))])

    def tail_mean(self, count: int) -> float:
        """A bound on the part of the mean that comes from this count or more."""
        return self.mean * self.tail(count - 1)

    def count_for(self, tail: float) -> int:
        """The first count from which the tail is this small."""
        return self.first + int(np.searchsorted(-self._tails, -tail))

    def rounding(self, count: int) -> float:
        """The relative error of a sum with these weights up to this count, the rounding of the mean included."""
        return (4 * count + 2 * self.mean + 16) * ROUNDOFF
