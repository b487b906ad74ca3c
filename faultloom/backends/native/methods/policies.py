"""Policy iteration that ends with a proof.

The values are moved until no row can improve on them, which makes them an upper bound, and then until each row of
the policy does improve on them, which makes them a lower bound. The test reads only differences between
neighbours, and the values are kept as sums of two floats, so that it still works after 1e20 expected steps.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from faultloom.backends.arrays import Floats, Ints
from faultloom.backends.bounds import ROUNDOFF, TINY, Bounds
from faultloom.backends.native.methods.linear import Factor
from faultloom.backends.native.methods.process import Optimum, Process

_MOST_POLICIES = 5000
_MOST_CORRECTIONS = 16  # for one policy
_FINEST_SLACK = 1e-30  # of a value; two floats resolve 1e-32


class PolicyIteration(ABC):
    """Maximises. A subclass says what a row earns, and how the values of a policy are corrected."""

    factor: Factor

    def __init__(self, process: Process, exits: Floats, policy: Ints) -> None:
        self.process, self.policy = process, policy
        self.high, self.low = np.zeros(process.size), np.zeros(process.size)
        self._totals = np.maximum(process.matrix.sums() + exits, TINY)
        self._rounding = (process.matrix.counts + 8) * ROUNDOFF
        self._policies = 0
        self._tried: set[int] = set()
        self._hasty = True  # change policies before their values are fully accurate, until one comes back

    @abstractmethod
    def earnings(self) -> tuple[Floats, Floats]:
        """What each row gains besides the change of value, and the sum of the magnitudes of its terms."""

    @abstractmethod
    def adopt(self, policy: Ints) -> None:
        """Set `policy`, mended if it has no finite values, and `factor`."""

    @abstractmethod
    def correct(self, residuals: Floats) -> None:
        """Change the values so as to cancel these residuals of the policy's rows."""

    @abstractmethod
    def result(self) -> Floats:
        """The numbers that are sought."""

    def resolution(self) -> Floats:
        """The size of each value, against which it is rounded."""
        return np.abs(self.high)

    def solve(self, tolerance: float) -> Optimum:
        """The bounds are infinite if no proof was found."""
        bounds = Bounds.around(np.zeros(len(self.result())), 0, np.inf)
        for share, floor in ((1e-4 * tolerance, 1e-8 * tolerance), (0.0, _FINEST_SLACK)):
            if self._prove(1, share, floor):
                upper = self.result()
                lower = self.result() if self._prove(-1, share, floor) else bounds.lower
                bounds &= Bounds(lower, upper).widened(4 * ROUNDOFF)
            if bounds.within(tolerance):
                break
        return Optimum(bounds, self.policy)

    def move(self, change: Floats) -> None:
        """Add to the values without losing digits (Knuth's two-sum)."""
        term = change + self.low
        total = self.high + term
        taken = total - self.high
        self.high, self.low = total, (self.high - (total - taken)) + (term - taken)

    def _advantages(self) -> tuple[Floats, Floats]:
        advantages, magnitudes = self.earnings()
        for rows, block in self.process.matrix.blocks():
            owners, counts = self.process.owners[rows], block.counts
            high = self.high[block.targets] - np.repeat(self.high[owners], counts)
            low = self.low[block.targets] - np.repeat(self.low[owners], counts)
            advantages[rows] += block.sums(block.weights * (high + low))
            magnitudes[rows] += block.sums(block.weights * (np.abs(high) + np.abs(low)))
        return advantages, magnitudes

    def _prove(self, side: int, share: float, floor: float) -> bool:
        """Solve with rewards that are raised (side 1) or lowered by a slack, until the test for that bound holds."""
        corrections = 0
        while corrections < _MOST_CORRECTIONS and self._policies < _MOST_POLICIES:
            advantages, magnitudes = self._advantages()
            if not np.isfinite(magnitudes).all():
                return False
            sizes = self.resolution()[self.process.owners] * self._totals
            slack = (share + 8 * self._rounding) * magnitudes + floor * sizes + TINY * np.maximum(self._totals, 1)
            holds = side * advantages + self._rounding * magnitudes <= 0
            tight = corrections > 3 or (np.abs(advantages) <= 4 * slack)[self.policy].all()
            if tight and (holds if side > 0 else holds[self.policy]).all():
                return True
            residuals = advantages + side * slack
            if side > 0 and self.process.has_choices and self._improve(residuals, slack, magnitudes + sizes):
                corrections = 0
            corrections += 1
            if corrections == _MOST_CORRECTIONS // 2:
                self.factor.make_direct()
            before = self.result()
            self.correct(residuals[self.policy])
            if share and corrections > 1 and np.abs(self.result() - before).max() > 0.01 * np.abs(before).max():
                return False  # this slack adds up to more than the rewards do
        return False

    def _improve(self, residuals: Floats, slack: Floats, sizes: Floats) -> bool:
        """Switch to rows that are better by more than the present inaccuracy."""
        own = np.abs(residuals[self.policy])
        if (own <= slack[self.policy] / 4).all():
            margin = slack / 2
        elif self._hasty and (self._policies or self.high.any()):
            margin = slack + 1e-7 * sizes + 10 * (own / self._totals[self.policy])[self.process.owners] * self._totals
        else:
            return False
        gains = np.where(residuals > margin, residuals / self._totals, 0)
        best = self.process.best_rows(gains)
        previous, wanted = self.policy, np.where(gains[best] > 0, best, self.policy)
        if np.array_equal(wanted, previous):
            return False
        self._policies += 1
        self._hasty &= hash(wanted.tobytes()) not in self._tried
        self._tried.add(hash(wanted.tobytes()))
        self.adopt(wanted)
        return not np.array_equal(self.policy, previous)
