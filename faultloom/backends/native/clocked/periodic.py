"""Values with no bound on time for a large model whose dates repeat, without forming the embedded chain.

Let P take a state through one common period, r be what the period earns and h the probability that the run ends in
it. After k periods, all that is still to be earned is the probability of having survived times a weighted mean of
P^k r / P^k h over the states. The least and the greatest of these ratios enclose it, and meet as the model forgets
its start. The long-run mean is likewise a mean of P^k r.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import ROUNDOFF, Bounds
from faultloom.backends.native.clocked.dates import Timers
from faultloom.backends.native.clocked.embedded import Horizon
from faultloom.backends.native.clocked.renewals import HIT, MISS, Block, Renewals

_NEGLIGIBLE = 1e-280
_SIGNIFICANT = 1e-200


class Schedule:
    """The blocks of `lead_in` come once, and then those of `cycle` for ever."""

    def __init__(self, renewals: Renewals, lead_in: Sequence[Block], cycle: Sequence[Block]) -> None:
        self._renewals, self._lead_in, self._cycle = renewals, lead_in, cycle
        self._heads = cycle[0].first + np.arange(cycle[0].height)
        self._period = float(sum(block.span or 0 for block in cycle))
        self._links = {
            block.first: [link.matrix(renewals.size) for link in (block.firing, block.leaving) if link]
            for block in renewals.blocks
        }
        self._error = 0.0

    @classmethod
    def of(cls, renewals: Renewals) -> Schedule | None:
        """None unless the timers follow one another in a single sequence that repeats."""
        successors: dict[Timers, set[Timers]] = defaultdict(set)
        for block in renewals.blocks:
            if not block.span or not block.firing or block.leaving.timers:
                return None
            successors[block.timers].update(block.firing.timers)
        sequence: dict[Timers, int] = {}
        following = set(renewals.beginning.timers)
        while len(following) == 1:
            (timers,) = following
            if timers in sequence:
                merged = renewals.merged()
                ordered = sorted(merged.blocks, key=lambda block: sequence[block.timers])
                return cls(merged, ordered[: sequence[timers]], ordered[sequence[timers] :])
            sequence[timers] = len(sequence)
            following = successors[timers]
        return None

    def solve(self, horizon: Horizon, column: int, tolerance: float, periods: int) -> Bounds | None:
        """None if so many periods are not enough."""
        self._error = 0.0
        if horizon is Horizon.LONG_RUN:
            return self._long_run(column, tolerance, periods)
        if horizon is Horizon.FOR_EVER:
            return None
        nothing = np.zeros(len(self._heads))
        ending = self._round(nothing, ends=(1, 1))
        paid = column if horizon is Horizon.UNTIL_HIT else None
        ends = {Horizon.HIT: (1, 0), Horizon.NO_HIT: (0, 1)}.get(horizon, (0, 0))
        earning, surviving, earned = self._round(nothing, paid, ends), nothing + 1, nothing
        for _ in range(periods if ending.any() else 0):
            if ending.min() > _SIGNIFICANT and _agree(ratios := earning / ending, tolerance):
                values = (earned + surviving * ratio for ratio in (ratios.min(), ratios.max()))
                lower, upper = (self._from_beginning(each, paid, ends) for each in values)
                return Bounds(lower, upper).widened(self._error, _NEGLIGIBLE / _SIGNIFICANT * bool(upper))
            earned = earned + earning
            earning, ending, surviving = map(self._round, (earning, ending, surviving))
        return None

    def _long_run(self, column: int, tolerance: float, periods: int) -> Bounds | None:
        earning = self._round(np.zeros(len(self._heads)), column)
        for _ in range(periods):
            if earning.min() > _SIGNIFICANT and _agree(earning, tolerance):
                means = earning / self._period
                return Bounds(means.min(keepdims=True), means.max(keepdims=True)).widened(self._error)
            earning = self._round(earning)
        return None

    def _round(self, final: Floats, column: int | None = None, ends: tuple[int, int] = (0, 0)) -> Floats:
        """From the heads of the cycle: what a period earns and its ends are worth, plus `final` after it."""
        values: Floats = self._back(self._cycle, final, column, ends)[self._heads]
        return values

    def _from_beginning(self, final: Floats, column: int | None, ends: tuple[int, int]) -> Floats:
        beginning = self._renewals.beginning
        value = beginning.matrix(self._renewals.size) @ self._back(self._lead_in, final, column, ends)
        self._error += beginning.handover.rounding + self._renewals.size * ROUNDOFF
        return value if column is None else value + beginning.handover.earned[0, column]

    def _back(self, blocks: Sequence[Block], final: Floats, column: int | None, ends: tuple[int, int]) -> Floats:
        values = np.zeros(self._renewals.size)
        values[[HIT, MISS]], values[self._heads] = ends, final
        for block in reversed(blocks):
            values[block.first : block.first + block.height], error = self._through(block, values, column)
            self._error += error
        return values

    def _through(self, block: Block, values: Floats, column: int | None) -> tuple[Floats, float]:
        assert block.firing is not None
        fired, left = self._links[block.first]
        final, rate = fired @ values, left @ values
        if column is not None:
            final, rate = final + block.firing.handover.earned[:, column], rate + block.chain.values[:, column]
        found = block.chain.backward(final, rate, float(block.span or 0))
        counted = found.upper > _NEGLIGIBLE
        with np.errstate(divide="ignore"):
            error = float(((found.upper - found.lower)[counted] / found.lower[counted]).max(initial=0))
        rounding = block.firing.handover.rounding + (fired.longest + left.longest + 4) * ROUNDOFF
        return found.middle * counted, error + rounding


def _agree(values: Floats, tolerance: float) -> bool:
    return bool(values.max() <= values.min() * (1 + tolerance))
