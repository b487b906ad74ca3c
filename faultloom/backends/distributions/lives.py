"""The laws of single lifetimes, as curves."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import Bounds
from faultloom.backends.distributions.envelopes import ROUNDING, Envelope, sampled, widened
from faultloom.backends.event_laws import chances_of
from faultloom.metamodels.tree.elements import BasicEvent
from faultloom.metamodels.tree.lifetimes import TIE, Measured


@dataclass(frozen=True)
class Cells:
    """Masses that sum to 1, each somewhere between two dates."""

    first: Floats
    last: Floats
    masses: Floats

    @classmethod
    def of(cls, law: Measured, presence: float = 1.0) -> Cells:
        after, by, shares = np.array(law.ranges).reshape(-1, 3).T
        dates = np.array(law.dates, np.float64)
        first = np.concatenate([dates, np.minimum(np.maximum(after * (1 + 4 * TIE), 1e-300), by), [math.inf]])
        last = np.concatenate([dates, by, [math.inf]])
        masses = np.concatenate([law.probabilities, shares])
        masses = np.append(masses * (presence / masses.sum()), 1 - presence)
        order = np.argsort(first, kind="stable")
        order = order[masses[order] > 0]
        return cls(first[order], last[order], masses[order])

    @classmethod
    def within(cls, envelope: Envelope) -> Cells:
        """Each quantile of the true distribution lies between those of the two bounds."""
        levels = np.unique(np.concatenate([[0.0, 1.0], envelope.low, envelope.high]))
        dates = np.append(envelope.dates, math.inf)
        first, last = (dates[np.searchsorted(side, levels[1:])] for side in (envelope.high, envelope.low))
        return cls(first, last, np.diff(levels))

    def shifted(self, shift: float, horizon: float = math.inf) -> Cells:
        """What comes after the horizon may as well never come."""
        first, last = (
            np.where(side + shift > horizon * (1 + TIE), math.inf, side + shift) for side in (self.first, self.last)
        )
        count = int(np.searchsorted(first, math.inf))
        masses = np.append(self.masses[:count], self.masses[count:].sum())
        return Cells(first[: count + 1], last[: count + 1], masses[: len(first)])

    def envelope(self) -> Envelope:
        return Envelope.of_masses((self.last, self.masses), (self.first, self.masses))

    def reach(self, risks: Floats) -> Bounds:
        """For each risk, two dates that enclose the life but for that probability."""
        return Bounds(np.full(risks.shape, self.first[0]), np.full(risks.shape, self.last.max()))


@dataclass(frozen=True)
class Smooth:
    """The life of an event whose law has a closed form."""

    event: BasicEvent
    shift: float = 0.0

    def shifted(self, shift: float, horizon: float = math.inf) -> Smooth:
        return replace(self, shift=shift)

    def at(self, times: Floats, slack: Floats | float = 0.0) -> Bounds:
        chances = chances_of([self.event], np.maximum(times - self.shift, 0))
        return widened(Bounds(chances.failed[0], chances.failed[0]), chances.rounding / ROUNDING + 2)

    def table(self, horizon: float, points: int) -> Envelope:
        return sampled(self, horizon, points)

    def reach(self, risks: Floats) -> Bounds:
        ages = np.geomspace(1e-300, 1e300, 1 << 14)
        working = np.minimum.accumulate(chances_of([self.event], ages).working[0])
        return Bounds(np.zeros(risks.shape), np.append(ages, math.inf)[np.searchsorted(-working, -risks / 2)])


Life = Cells | Smooth
