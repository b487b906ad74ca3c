"""Values with no bound on time, from the Markov chain that is embedded at the renewals.

An answer is a ratio of polynomials in the chain's entries, with no negative coefficient and of degree at most twice
the number of nodes (matrix-tree theorem). So a relative error of the entries bounds that of the answer.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import ROUNDOFF, Bounds
from faultloom.backends.native.clocked import refusals
from faultloom.backends.native.clocked.chains import sparse_from
from faultloom.backends.native.clocked.renewals import HIT, Block, Renewals
from faultloom.backends.native.methods.longrun import long_run
from faultloom.backends.native.methods.process import Process
from faultloom.backends.native.methods.sparse import Sparse
from faultloom.backends.native.methods.unbounded import reach, reward_until, total_reward

MOST_ENTRIES = 30_000_000
_NEGLIGIBLE = 1e-100


class Horizon(Enum):
    HIT = "the probability of a hit"
    NO_HIT = "the probability of none"
    UNTIL_HIT = "the total until a hit"
    FOR_EVER = "the total"
    LONG_RUN = "the mean for each unit of time"


@dataclass(frozen=True)
class Steps:
    """For some nodes, where the next step leads, what it earns and how long it takes; or the rates of all three."""

    matrix: Sparse
    earned: Floats
    durations: Floats
    error: float
    vague: bool = False  # an entry was too small to compute


class Embedded:
    def __init__(self, renewals: Renewals) -> None:
        self._renewals = renewals
        if renewals.entries > MOST_ENTRIES:
            raise refusals.too_much(f"the chain embedded at the firing dates would have {renewals.entries:,} entries")
        self._variants = [self._assemble(_NEGLIGIBLE)]
        if self._variants[0].vague:
            self._variants.append(self._assemble(1e-10 * _NEGLIGIBLE))

    def solve(self, horizon: Horizon, column: int, tolerance: float) -> Bounds:
        """Entries too small to compute are tried at two sizes, so that an answer that hangs on them is refused."""
        found = [self._solve(steps, horizon, column, tolerance) for steps in self._variants]
        return Bounds(np.min([each.lower for each in found], axis=0), np.max([each.upper for each in found], axis=0))

    def _solve(self, steps: Steps, horizon: Horizon, column: int, tolerance: float) -> Bounds:
        process, earned = Process.chain(steps.matrix), steps.earned[:, column]
        goal = np.arange(process.size) == HIT
        if horizon in (Horizon.HIT, Horizon.NO_HIT):
            found = reach(process, goal, np.ones_like(goal), True, tolerance, missed=horizon is Horizon.NO_HIT)
        elif horizon is Horizon.UNTIL_HIT:
            found = reward_until(process, earned, goal, True, tolerance)
        elif horizon is Horizon.FOR_EVER:
            found = total_reward(process, earned, True, tolerance)
        else:
            found = long_run(process, earned, True, tolerance, steps.durations)
        bounds = found.bounds[-1:]
        certain = horizon in (Horizon.HIT, Horizon.NO_HIT) and bounds.lower[0] == 1
        return bounds if certain else bounds.widened(float(np.expm1(4 * process.size * steps.error)))

    def _assemble(self, floor: float) -> Steps:
        """The ends of runs, the blocks' nodes, and last the beginning."""
        renewals, width = self._renewals, self._renewals.size + 1
        first = renewals.beginning
        ends = Sparse(np.zeros(3, int), np.zeros(0, int), np.zeros(0), width)
        parts = [
            Steps(ends, np.zeros((2, first.handover.earned.shape[1])), np.ones(2), 0.0),
            *(_steps(block, width, floor) for block in renewals.blocks),
            Steps(first.matrix(width), first.handover.earned, np.zeros(1), first.handover.rounding),
        ]
        return Steps(
            Sparse.stacked([part.matrix for part in parts]),
            np.concatenate([part.earned for part in parts]),
            np.concatenate([part.durations for part in parts]),
            max(part.error for part in parts),
            any(part.vague for part in parts),
        )


def _steps(block: Block, width: int, floor: float) -> Steps:
    chain, leaving = block.chain, block.leaving.matrix(width)
    if block.firing is None or block.span is None:
        matrix = _added(chain.inside(block.first, width), leaving)
        return Steps(matrix, chain.values, np.ones(chain.size), chain.leaving.rounding)
    (there, one, vague), (spent, other, also_vague) = (_entries(rows, floor) for rows in chain.passage(block.span))
    fired, left = sparse_from(there).times(block.firing.matrix(width)), sparse_from(spent).times(leaving)
    earned = spent @ chain.values + there @ block.firing.handover.earned
    rounding = block.firing.handover.rounding + chain.leaving.rounding + (2 * chain.size + 4) * ROUNDOFF
    return Steps(_added(fired, left), earned, spent.sum(axis=1), max(one, other) + rounding, vague or also_vague)


def _entries(rows: Bounds, floor: float) -> tuple[Floats, float, bool]:
    """The middle, its relative error, and whether a positive entry had to be replaced by `floor`."""
    width = rows.upper - rows.lower
    vague = (rows.upper < _NEGLIGIBLE) & (width > 1e-9 * rows.lower)
    with np.errstate(divide="ignore"):
        errors = np.divide(width / 2, rows.lower, out=np.zeros_like(width), where=~vague & (width > 0))
    return np.where(vague, floor, rows.middle), float(errors.max()), bool(vague.any())


def _added(one: Sparse, other: Sparse) -> Sparse:
    if not other.entries:
        return one
    rows, columns = np.append(one.rows, other.rows), np.append(one.targets, other.targets)
    return Sparse.of(rows, columns, np.append(one.weights, other.weights), (one.height, one.width))
