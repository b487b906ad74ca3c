"""The best expected reward until an exit. Every unbounded query comes down to it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from faultloom.backends.arrays import Floats, Ints, Mask
from faultloom.backends.bounds import NEGLIGIBLE, ROUNDOFF, TINY, Bounds
from faultloom.backends.native.methods import graphs
from faultloom.backends.native.methods.equations import Equations
from faultloom.backends.native.methods.linear import Factor
from faultloom.backends.native.methods.policies import PolicyIteration
from faultloom.backends.native.methods.process import Optimum, Process
from faultloom.backends.native.methods.sparse import Sparse
from faultloom.backends.native.methods.sweeps import sweep


def solve_linear(matrix: Sparse, exits: Floats, right: Floats, tolerance: float) -> Bounds:
    """The x with (exits + row sums) x = right + matrix @ x. Every state must be able to reach an exit."""
    equations = Equations(Process.chain(matrix), right, exits, np.arange(len(right)))
    return optimise(equations, True, tolerance).bounds


def optimise_rest(
    equations: Equations, known: Mask, given: Optimum, maximise: bool, tolerance: float, usable: Mask | None = None
) -> Optimum:
    """Complete the exact values and the rows that are given for the known states."""
    if known.all():
        return given
    values = np.where(np.isfinite(given.bounds.lower), given.bounds.lower, 0)
    rest = equations.fixed(known, values, usable)
    found = optimise(rest, maximise, tolerance)
    given.bounds[~known] = _with_perturbed_exits(found.bounds, (equations.process.matrix.longest + 1) * ROUNDOFF)
    given.rows[~known] = rest.origins[found.rows]
    return given


def _with_perturbed_exits(bounds: Bounds, rounding: float) -> Bounds:
    """A rounded exit weighs as much as the value of the last state, whose mean Doob's inequality bounds."""
    largest = float(np.abs(bounds.lower[np.isfinite(bounds.lower)]).max(initial=TINY))
    if bounds.lower.min() < -NEGLIGIBLE:
        return bounds.widened(0, 4 * rounding * largest)
    spread = np.log(largest) - np.log(np.maximum(bounds.lower, TINY))
    return bounds.widened(rounding * (3 + spread))


def optimise(equations: Equations, maximise: bool, tolerance: float) -> Optimum:
    """No end component may gain anything, and every state must be able to exit."""
    process = equations.process
    if not process.has_choices:
        return _without_free_cycles(equations, maximise, tolerance)
    labels, inside = graphs.end_components(process, (equations.exits == 0) & (equations.rewards == 0))
    if not inside.any():
        return _without_free_cycles(equations, maximise, tolerance)
    quotient, classes = equations.collapsed(labels, inside)
    found = _without_free_cycles(quotient, maximise, tolerance)
    leaving = quotient.origins[found.rows]
    gates = np.zeros(process.size, bool)
    gates[process.owners[leaving]] = True
    rows = graphs.attractor(process, gates, inside)[1]
    rows[process.owners[leaving]] = leaving
    return Optimum(found.bounds[classes], rows)


def _without_free_cycles(equations: Equations, maximise: bool, tolerance: float) -> Optimum:
    process = equations.process
    if (equations.rewards < 0).any():
        return _iterate_policies(equations, process.first_rows, maximise, tolerance)
    zero, rows = equations.worthless(maximise)
    if zero.any():
        renumbered = replace(equations, origins=np.arange(process.matrix.height))
        return optimise_rest(renumbered, zero, Optimum(Bounds.exact(np.zeros(process.size)), rows), maximise, tolerance)
    swept = sweep(equations, maximise, tolerance)
    if swept.bounds.within(tolerance):
        return swept
    found = _iterate_policies(equations, swept.rows, maximise, tolerance)
    return Optimum(found.bounds & swept.bounds, found.rows)


def _iterate_policies(equations: Equations, policy: Ints, maximise: bool, tolerance: float) -> Optimum:
    iteration = _TotalIteration(equations if maximise else replace(equations, rewards=-equations.rewards), policy)
    if not equations.process.has_choices and (equations.rewards >= 0).all():
        values = iteration.factor.solve(equations.rewards)
        if iteration.factor.rounding <= tolerance / 100:
            return Optimum(Bounds.around(values, iteration.factor.rounding, TINY), policy)
        iteration.move(values if maximise else -values)
    found = iteration.solve(tolerance)
    return found if maximise else Optimum(-found.bounds, found.rows)


class _TotalIteration(PolicyIteration):
    def __init__(self, equations: Equations, policy: Ints) -> None:
        super().__init__(equations.process, equations.exits, policy)
        self._rewards, self._exits = equations.rewards, equations.exits
        self._cancels = bool(self._rewards.min() < 0 < self._rewards.max())
        self.adopt(policy)

    def earnings(self) -> tuple[Floats, Floats]:
        lost = self._exits * self.high[self.process.owners]
        return self._rewards - lost, np.abs(self._rewards) + np.abs(lost)

    def resolution(self) -> Floats:
        return np.abs(self.high) + self._cancels * float(np.abs(self.high).max())

    def adopt(self, policy: Ints) -> None:
        process = self.process
        if process.has_choices:
            exiting = self._exits > 0
            stuck = ~graphs.reaching(process.with_rows(policy), exiting[policy])
            if stuck.any():
                policy = np.where(stuck & process.any_row(exiting), process.first_of(exiting), policy)
                policy = graphs.steered(process, policy, exiting[policy])
        self.policy, self.factor = policy, Factor(process.matrix.take(policy), self._exits[policy])

    def correct(self, residuals: Floats) -> None:
        self.move(self.factor.solve(residuals))

    def result(self) -> Floats:
        return self.high
