"""The distribution of a gate's date, from those of independent inputs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bdd import StaticFunction
from faultloom.backends.bounds import Bounds
from faultloom.backends.distributions.convolution import convolved
from faultloom.backends.distributions.dates import InOrder
from faultloom.backends.distributions.envelopes import ROUNDING, Curve, Envelope, merged, on_dates, sampled, widened
from faultloom.backends.distributions.lives import Smooth
from faultloom.metamodels.tree.lifetimes import TIE

_CELLS_AT_ONCE = 1 << 21
_PAIRS_FOR_A_POINT = 64
_MOST_PAIRS = 1 << 22


@dataclass(frozen=True)
class StaticCurve:
    """Coherent static gates, which may share their leaves."""

    function: StaticFunction
    leaves: Sequence[Curve]

    def at(self, times: Floats, slack: Floats | float = 0.0) -> Bounds:
        blocks = []
        for block in np.array_split(times, 1 + len(times) * len(self.leaves) // _CELLS_AT_ONCE):
            failed = np.array([leaf.at(block).ends for leaf in self.leaves])
            blocks.append(self.function.evaluate(failed, 1 - failed)[0])
        return widened(Bounds(*np.concatenate(blocks, axis=1)), self.function.rounding / ROUNDING + len(self.leaves))

    def table(self, horizon: float, points: int) -> Envelope:
        leaves = [leaf if isinstance(leaf, Smooth) else leaf.table(horizon, points) for leaf in self.leaves]
        steps = [leaf.dates for leaf in leaves if isinstance(leaf, Envelope)]
        curve, jumps = StaticCurve(self.function, leaves), merged(*steps)
        if len(jumps) > points + 1:
            return sampled(curve, horizon, points)
        if len(steps) < len(leaves):
            return sampled(curve, horizon, points, jumps)
        return Envelope.of(jumps, curve.at(jumps), 0)


@dataclass(frozen=True)
class TakeoverCurve:
    """max(start, life + (1 - dormancy) * start). At one time it is a sum over the starts, with no convolution."""

    start: Envelope
    life: Curve
    dormancy: float

    def at(self, times: Floats, slack: Floats | float = 0.0) -> Bounds:
        low, high = np.empty((2, len(times)))
        late, early = self.start.masses()
        for index, time in enumerate(times):
            count = np.searchsorted(self.start.dates, time * (1 + TIE), "right")
            ages = np.maximum(time - (1 - self.dormancy) * self.start.dates[:count], 0)
            failed = self.life.at(ages, time * TIE)
            low[index], high[index] = late[:count] @ failed.lower, early[:count] @ failed.upper
        return widened(Bounds(low, high), len(late) + 2)

    def table(self, horizon: float, points: int) -> Envelope:
        start, life = self.start, self.life.table(horizon, points)
        pairs = min(_PAIRS_FOR_A_POINT * points, _MOST_PAIRS)
        if len(start.dates) * len(life.dates) > pairs:
            if self.dormancy == 0:
                return _sum_on_a_lattice(start, life, horizon, points)
            start = start.table(horizon, max(math.isqrt(pairs), pairs // len(life.dates)))
            life = life.table(horizon, pairs // len(start.dates))
        starts = start.dates[:, None]
        dates = np.maximum(starts, life.dates + (1 - self.dormancy) * starts).ravel()
        order = np.argsort(dates)
        late, early = (np.outer(*sides).ravel()[order] for sides in zip(start.masses(), life.masses(), strict=True))
        return Envelope.of_masses((dates[order], late), (dates[order], early)).table(horizon, points)


def _sum_on_a_lattice(first: Envelope, second: Envelope, horizon: float, points: int) -> Envelope:
    """Exact if the dates are multiples of one step, as whole hours are. Otherwise each is moved both ways."""
    end = min(horizon, first.dates[-1] + second.dates[-1])
    step = _common_step(np.concatenate([first.dates, second.dates]))
    if step * points < end:
        step = end / points
    lattice = np.arange(int(end / step * (1 + TIE)) + 1, dtype=np.float64) * step
    left, right = (on_dates(side, lattice, horizon) for side in (first, second))
    late, early = left.masses()
    return Envelope.of(lattice, Bounds(convolved(late, right.low).lower, convolved(early, right.high).upper), 2)


def _common_step(dates: Floats) -> float:
    """The largest decimal that divides all the dates, or 0."""
    for digits in range(7):
        scaled = dates * 10.0**digits
        whole = np.rint(scaled)
        if whole.max() < 1e11 and np.all(np.abs(scaled - whole) <= scaled * TIE / 4):
            return float(np.gcd.reduce(whole.astype(np.int64))) / 10.0**digits
    return 0.0


def in_order(gate: InOrder, first: Envelope, second: Envelope) -> Envelope:
    """A priority gate is not monotone, so each of its bounds takes both bounds of an input."""
    dates = merged(first.dates, second.dates)
    first, second = (Envelope(dates, *side.at(dates).ends) for side in (first, second))
    surely, possibly = not gate.strict and not gate.open_ties, not gate.strict or gate.open_ties  # a tie counts
    if gate.gives_first:
        late, early = first.masses()
        low = (late * (1 - (_before(second.high) if surely else second.high))).cumsum()
        high = (early * (1 - (_before(second.low) if possibly else second.low))).cumsum()
        return Envelope.of(dates, Bounds(low, high), len(dates) + 4)
    # Summing by parts: the second input must come by the time asked, but not before the first.
    late, early = second.masses()
    gap, error = second.high - second.low, (len(dates) + 4) * ROUNDING
    low = (early * (first.low if surely else _before(first.low))).cumsum() * (1 - error) - gap * first.low * (1 + error)
    high = (late * (first.high if possibly else _before(first.high))).cumsum() + gap * first.high
    return Envelope.of(dates, Bounds(low, high), len(dates) + 4)


def _before(values: Floats) -> Floats:
    return np.append(0.0, values[:-1])
