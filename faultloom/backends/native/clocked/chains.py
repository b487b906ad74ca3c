"""What the solvers work on: chains between dates, and the handovers from one to the next."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from faultloom.backends.arrays import Floats, Ints, Mask
from faultloom.backends.bounds import ROUNDOFF, Bounds
from faultloom.backends.native.clocked.dates import Timers
from faultloom.backends.native.exploration.packing import States
from faultloom.backends.native.methods.chains import distributions, expected_values
from faultloom.backends.native.methods.sparse import Sparse
from faultloom.metamodels.core.expressions import ZERO, Expr

ACCURACY = 1e-10  # asked of each step, since the errors of many steps add up
_STIFF = 5000  # jumps in a span, from which a chain may be better solved alone, by squaring
_BATCH = 200_000  # entries of the copies of a chain that are solved side by side


@dataclass(frozen=True)
class Quantity:
    """A value in each state; if `accrues`, a total of that rate, of a reward's impulses and of `on_hit`."""

    state: Expr = ZERO
    accrues: bool = True
    reward: str | None = None
    on_hit: float = 0.0


def signed_parts(quantities: Sequence[Floats | float], height: int) -> Floats:
    """Two columns for each quantity: what it adds and what it takes away. Kept apart, each keeps its digits."""
    table = np.empty((height, 2 * len(quantities)))
    for number, values in enumerate(quantities):
        table[:, 2 * number], table[:, 2 * number + 1] = values, -1.0 * values
    return table.clip(0)


@dataclass(frozen=True)
class Arrival:
    """States in which the same clocks have `started`, with the same delays, and the same others are `running`."""

    seeds: States
    matrix: Sparse  # from the sources to the seeds
    started: dict[int, Fraction]
    running: tuple[int, ...]

    @cached_property
    def forward(self) -> Sparse:
        return self.matrix.transposed()

    def timers(self, before: Timers, elapsed: Fraction) -> Timers:
        timers: list[Fraction | None] = [self.started.get(number) for number in range(len(before))]
        for number in self.running:
            timers[number] = (before[number] or 0) - elapsed
        return tuple(timers)


@dataclass(frozen=True)
class Handover:
    """Where some sources lead: by probabilities at a date, or by rates out of a chain."""

    arrivals: list[Arrival]
    ended: Floats  # for each source, to a hit and to a miss
    earned: Floats  # for each source, in the columns of the quantities
    rounding: float


@dataclass(frozen=True)
class Chain:
    """A CTMC in which no clock starts. `rates` has one more state, which stands for all ways of `leaving`."""

    states: States
    seeds: int  # how many of its first states
    rates: Sparse
    values: Floats  # of the quantities, with impulses as rates
    leaving: Handover
    firings: dict[tuple[int, ...], Handover] = field(default_factory=dict)  # by the clocks that are due
    passages: dict[Fraction, tuple[Bounds, Bounds]] = field(default_factory=dict)
    uses: dict[Fraction, int] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.states)

    @property
    def weight(self) -> int:
        """About the memory that it takes, in entries."""
        return self.rates.entries + 4 * self.size + 500

    @cached_property
    def speed(self) -> float:
        return float(self.rates.sums().max())

    def inside(self, offset: int, width: int) -> Sparse:
        """The rates between its own states, which are numbered from `offset`."""
        own = self.rates.keep(self.rates.targets < self.size)
        return Sparse(own.offsets[:-1], own.targets + offset, own.weights, width)

    def forward(self, start: Floats, spans: Sequence[float], *, sojourn: bool) -> Bounds:
        """After each span, the distribution that began as `start` on the seeds, or the time spent in each state."""
        padded = np.zeros(self.size + 1)
        padded[: self.seeds] = start
        return self._solve(self.rates, padded, spans, sojourn)[:, :-1]

    def backward(self, final: Floats, rate: Floats, span: float) -> Bounds:
        """From each seed, the expected total of `rate` over the span plus `final` at its end."""
        ends, rates, seeds = np.append(final, 0), np.append(rate, 0), np.arange(self.seeds)
        return expected_values(self.rates, ends, rates, [span], seeds, ACCURACY, self.leaving.rounding)[0]

    def passage(self, span: Fraction) -> tuple[Bounds, Bounds]:
        """From each seed, the distribution after the span, and the time spent in each state."""
        if span not in self.passages:
            found = Bounds.exact(np.zeros((2, self.seeds, self.size)))
            batch = 1 if self.speed * span > _STIFF else max(1, _BATCH // self.weight)
            for first in range(0, self.seeds, batch):
                seeds = np.arange(first, min(first + batch, self.seeds))
                found[:, seeds] = self._from_each(seeds, float(span))
            self.passages[span] = found[0], found[1]
        return self.passages[span]

    def _from_each(self, seeds: Ints, span: float) -> Bounds:
        """Each seed runs in a copy of the chain."""
        width = self.size + 1
        rates = self.rates.take(np.tile(np.arange(width), len(seeds)))
        rates = Sparse(rates.offsets, rates.targets + rates.rows // width * width, rates.weights, rates.height)
        start = np.zeros(rates.height)
        start[np.arange(len(seeds)) * width + seeds] = 1
        found = Bounds.stacked([self._solve(rates, start, [span], sojourn)[0] for sojourn in (False, True)])
        return Bounds(*(end.reshape(2, -1, width)[:, :, :-1] for end in (found.lower, found.upper)))

    def _solve(self, rates: Sparse, start: Floats, spans: Sequence[float], sojourn: bool) -> Bounds:
        times = np.array(spans)
        found = Bounds.around(np.outer(times if sojourn else np.ones(len(times)), start), 4 * ROUNDOFF * sojourn)
        if rates.entries and times.any():
            later = times[times > 0]
            moved = distributions(rates, start, later.tolist(), ACCURACY, sojourn)
            # An error in the rates counts once for each jump of a path, and once for each that it could have made.
            found[times > 0] = moved.widened(self.leaving.rounding * (4 * self.speed * later[:, None] + 500))
        return found


def sparse_from(dense: Floats) -> Sparse:
    rows, columns = np.nonzero(dense)
    return Sparse(np.searchsorted(rows, np.arange(len(dense) + 1)), columns, dense[rows, columns], dense.shape[1])


def accruing(quantities: Sequence[Quantity]) -> Mask:
    """Which columns hold totals."""
    return np.repeat(np.array([quantity.accrues for quantity in quantities], bool), 2)
