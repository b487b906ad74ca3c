"""Dates as exact fractions, so that three periods of 0.1 end at 0.3."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

from faultloom.metamodels.core.queries import Side

Timers = tuple[Fraction | None, ...]  # for each clock, the time left if it runs
Moment = tuple[Fraction, bool]  # a date, and whether the clocks due then have fired


@lru_cache(maxsize=4096)
def exact(time: float) -> Fraction:
    """The number that was meant: a short decimal, else a simple fraction such as 1/3, else 15 digits."""
    decimal = Fraction(f"{time:.15g}")
    if decimal == Fraction(f"{time:.12g}"):
        return decimal
    simple = Fraction(time).limit_denominator(10_000)
    return simple if math.isclose(simple, time, rel_tol=1e-15) else decimal


def moment(time: float, side: Side) -> Moment:
    return exact(float(time)), side is Side.AFTER


def next_due(timers: Timers) -> Fraction | None:
    return min((left for left in timers if left is not None), default=None)


def common_divisor(spans: Iterable[Fraction]) -> Fraction:
    numerators, denominators = zip(*(span.as_integer_ratio() for span in spans), strict=True)
    return Fraction(math.gcd(*numerators), math.lcm(*denominators))
