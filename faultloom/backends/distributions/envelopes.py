"""Two step functions that enclose a distribution function. Every operation rounds them outwards."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import ROUNDOFF, Bounds
from faultloom.metamodels.tree.lifetimes import TIE

ROUNDING = 2 * ROUNDOFF
_PILOT = 512  # dates of a first look at a curve


class Curve(Protocol):
    """Bounds on the probability that a date has come."""

    def at(self, times: Floats, slack: Floats | float = 0.0) -> Bounds:
        """A jump within `slack` after a time counts as on it."""

    def table(self, horizon: float, points: int) -> Envelope:
        """Bounds that hold up to the horizon, on about so many dates."""


@dataclass(frozen=True)
class Envelope:
    """From each date until the next, the probability lies between `low` and `high`. The first date is 0."""

    dates: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, dates: Floats, bounds: Bounds, roundings: float) -> Envelope:
        bounds = widened(bounds, roundings)
        return cls(dates, np.maximum.accumulate(bounds.lower), np.maximum.accumulate(bounds.upper))

    @classmethod
    def of_masses(cls, late: tuple[Floats, Floats], early: tuple[Floats, Floats]) -> Envelope:
        """From the dates and masses of a distribution that is no earlier, and of one that is no later."""
        dates = merged(late[0], early[0])
        low, high = (
            np.bincount(np.searchsorted(dates, when, "right") - 1, masses * np.isfinite(when), len(dates)).cumsum()
            for when, masses in (late, early)
        )
        return cls.of(dates, Bounds(low, high), max(len(late[0]), len(early[0])) + 4)

    def at(self, times: Floats, slack: Floats | float = 0.0) -> Bounds:
        cells = np.searchsorted(self.dates, times * (1 + TIE) + slack, "right") - 1
        return Bounds(self.low, self.high)[cells]

    def table(self, horizon: float, points: int) -> Envelope:
        """Merging steps keeps the lowest lower bound and the highest upper one."""
        size = int(np.searchsorted(self.dates, horizon * (1 + TIE), "right"))
        cut = Envelope(self.dates[:size], self.low[:size], self.high[:size])
        if size <= points + 1:
            return cut
        weights = cut.weights()
        kept = np.unique([0, *np.searchsorted(weights, np.linspace(weights[-1], 0, points, endpoint=False))])
        return Envelope(cut.dates[kept], cut.low[kept], cut.high[np.append(kept[1:], size) - 1])

    def weights(self) -> Floats:
        """A scale on which equal steps keep small both a step's mass and the area between the bounds."""
        mass = np.diff(self.low + self.high)
        area = np.sqrt(mass * np.diff(self.dates))
        return np.append(0.0, mass / (mass.sum() or 1) + 2 * area / (area.sum() or 1)).cumsum()

    def masses(self) -> tuple[Floats, Floats]:
        """On each date: of the latest distribution in the envelope, and of the earliest."""
        return np.diff(self.low, prepend=0.0), np.diff(self.high, prepend=0.0)

    def integral(self, start: float, end: float, *, survival: bool = False) -> Bounds:
        """Bounds on the area under the distribution function, or above it."""
        lengths = np.diff(np.clip(self.dates, start, end), append=end)
        least, most = (1 - self.high, 1 - self.low) if survival else (self.low, self.high)
        return Bounds(least @ lengths, most @ lengths).widened((len(lengths) + 2) * ROUNDING)


def widened(bounds: Bounds, roundings: float) -> Bounds:
    error = roundings * ROUNDING
    return Bounds(np.clip(bounds.lower * (1 - error), 0, 1), np.clip(bounds.upper * (1 + error), 0, 1))


def merged(*dates: Floats) -> Floats:
    """0 and the finite dates, in order, with the first of those that are tied."""
    every = np.unique(np.concatenate([np.zeros(1), *dates]))
    every = every[np.isfinite(every)]
    return np.compress(np.append(True, every[1:] > every[:-1] * (1 + TIE)), every)


def on_dates(curve: Curve, dates: Floats, horizon: float) -> Envelope:
    ends = np.append(np.maximum(dates[1:] * (1 - 2 * TIE), dates[:-1]), max(horizon, dates[-1]))
    return Envelope.of(dates, Bounds(curve.at(dates).lower, curve.at(ends).upper), 0)


def sampled(curve: Curve, horizon: float, points: int, jumps: Floats | None = None) -> Envelope:
    """A table of any curve, with its dates where the curve moves, and on its known jumps."""
    known = np.zeros(1) if jumps is None else jumps
    if horizon == 0:
        return on_dates(curve, np.zeros(1), 0)
    pilot = np.geomspace(1e-30, 1e30, _PILOT) if horizon == math.inf else np.geomspace(1e-12, 1, _PILOT) * horizon
    dates = merged(pilot)
    for count in (_PILOT, points):
        weights = Envelope.of(dates, curve.at(dates), 0).weights()
        dates = merged(dates, np.interp(np.linspace(0, weights[-1], count), weights, dates))
    table = on_dates(curve, merged(dates, known), horizon)
    return table.table(horizon, points) if points < _PILOT else table
