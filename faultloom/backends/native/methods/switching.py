"""Time-bounded values of a Markov automaton, whose best choices change with the time that is left.

Time is cut into intervals. One bound comes from a policy that is fixed within each. The other comes, as in Unif+,
from a prophet who knows the number of jumps in each; Jensen's inequality makes that a bound for rewards as well.
The two agree except around a switching point, so only there do the intervals become short.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from faultloom.backends.native.methods import graphs
from faultloom.backends.native.methods.bounds import ROUNDOFF, TINY, Bounds
from faultloom.backends.native.methods.chains import MOST_COST, stepping_cost, too_stiff
from faultloom.backends.native.methods.poisson import Poisson
from faultloom.backends.native.methods.process import Phase, Process
from faultloom.backends.native.methods.sparse import Ints
from faultloom.backends.native.methods.steps import prepend
from faultloom.backends.native.space import Floats
from faultloom.metamodels.diagnostics import LimitExceeded

_LEAK = 1e-45  # the probability at which a cycle of immediate choices is cut off
_MOST_PASSES = 20_000


class _Choices:
    """Gives the vanishing states their values, layer by layer; if they form cycles, by repeated passes."""

    def __init__(self, process: Process, rewards: Floats) -> None:
        self._vanishing = ~process.timed
        self._layers: list[tuple[Ints, Ints, Process, Floats]] = []
        self.leak = 0.0
        left = self._vanishing.copy()
        while left.any():
            ready = left & ~process.any_row(process.matrix.enters(left))
            layer = ready if ready.any() else left
            rows = np.flatnonzero(layer[process.owners])
            offsets = np.append(np.searchsorted(rows, process.state_rows[:-1][layer]), len(rows))
            part = Process(offsets, process.matrix.take(rows), process.timed[layer])
            self._layers.append((np.flatnonzero(layer), rows, part, rewards[rows]))
            if not ready.any():
                self._repeat_last(process.size)
            left = left & ~layer
        self.depth = len(self._layers)
        self.entries = sum(part.matrix.entries for _, _, part, _ in self._layers)

    def _repeat_last(self, size: int) -> None:
        states, _, part, _ = self._layers[-1]
        remaining = np.zeros(size)
        remaining[states], self.leak = 1, _LEAK
        for _ in range(_MOST_PASSES):
            remaining[states] = part.best(part.matrix @ remaining)
            self._layers.append(self._layers[-1])
            if remaining.max() < _LEAK:
                return
        message = "a cycle of immediate choices is left too rarely for a time-bounded query"
        raise LimitExceeded.of("near-zeno", message, "let time pass in the cycle")

    def resolve(self, values: Floats, maximise: bool, policy: Ints | None, best: Ints | None = None) -> Floats:
        """In place, by the policy or else at best. The best rows are written to `best`."""
        if self.leak:
            values[self._vanishing] = 0
        for states, _, part, rewards in self._layers:
            worth = part.matrix @ values + rewards
            values[states] = part.best(worth, maximise) if policy is None else worth[policy[states]]
            if best is not None:
                best[states] = part.best_rows(worth, maximise)
        return values

    def as_rows(self, policy: Ints, first_rows: Ints) -> Ints:
        """A policy counts rows within its layers; these are the rows of the process."""
        result = first_rows.copy()
        for states, rows, _, _ in self._layers:
            result[states] = rows[policy[states]]
        return result


class Switching:
    """The best mean of the values of the timed states at a time, plus the rewards of the rows until then."""

    def __init__(self, process: Process, rewards: Floats, maximise: bool, rounding: float = 0.0) -> None:
        self._process, self._maximise = process, maximise
        self._choices = _Choices(process, rewards)
        rates = process.matrix.take(process.first_rows).without_diagonal()
        self._rates = rates.keep(np.repeat(process.timed, rates.counts))
        self._exit_rates = self._rates.sums()
        self._income = np.where(process.timed, rewards[process.first_rows], 0)
        self._impulse = self._choices.depth * float(np.abs(rewards[~process.timed[process.owners]]).max(initial=0))
        self._signs = rewards.min(), rewards.max()
        self._each_step = (self._choices.depth + 2) * ((process.matrix.longest + 4) * ROUNDOFF + rounding)
        self._cost = (
            stepping_cost(process.matrix, 1e6) / 1e6 + self._choices.depth * 8e-6 + self._choices.entries * 2e-9
        )
        self._steps = 0
        self.phases: list[Phase] = []  # the policy for the latest time, after a solve

    def solve(
        self, values: Floats, times: Sequence[float], wanted: Ints, tolerance: float, record: bool = False
    ) -> Bounds:
        """For each time and wanted state."""
        steps = float(self._exit_rates.max()) * max(times)
        if 4 * steps * self._cost > MOST_COST:
            raise too_stiff(self._process.size, steps)
        values = np.where(self._process.timed, values, 0)
        if min(values.min(), self._signs[0]) >= 0:
            paying = (values > 0) | (self._income > 0) | (self._impulse > 0)
            positive = graphs.reaching(self._process, paying, every=not self._maximise)[wanted]
        else:
            positive = np.ones(len(wanted), bool)
        share, tail = tolerance / 30, 1e-12 * tolerance
        for _ in range(5):
            found = self._sweep(values, sorted(set(times)), share, tail, record)
            bounds = Bounds.stacked([found[time][wanted] for time in times])
            bounds[:, ~positive] = Bounds.exact(np.zeros(1))
            if bounds.within(tolerance) or share < 1e-14:
                break
            size = np.maximum(np.abs(bounds.lower), np.abs(bounds.upper))[:, positive].min()
            scale = max(float(np.abs(each.upper).max()) for each in found.values())
            floor = 1e-12 * tolerance * size / scale
            share, tail = share / 30, max(min(tail * 1e-10, floor**2 if floor < tail * 1e-6 else floor), TINY)
        return bounds

    def _sweep(
        self, values: Floats, times: list[float], share: float, tail: float, record: bool
    ) -> dict[float, Bounds]:
        """Accepts an interval if fixing the policy loses at most this share of a state's value."""
        timed, first_rows, maximise = self._process.timed, self._process.first_rows, self._maximise
        policy = np.zeros(len(values), np.int64)
        outer = inner = self._choices.resolve(values.copy(), maximise, None, policy)
        self.phases = [Phase(0, self._choices.as_rows(policy, first_rows))]
        cancels = min(values.min(), self._signs[0]) < 0 < max(values.max(), self._signs[1])
        found, now, rounding, lost = {}, 0.0, self._each_step, TINY + self._choices.leak * np.abs(outer).max()
        for time in times:
            length, allowed = time - now, None
            while now < time:
                end = time if now + 1.1 * length >= time else now + length
                prophet, count, cut = self._advance(outer, end - now, None, tail)
                self._choices.resolve((outer + prophet) / 2, maximise, None, policy)
                fixed = self._advance(outer, end - now, policy, tail)[0]
                if allowed is None:
                    allowed = share * np.maximum(np.abs(prophet), np.abs(fixed)) + TINY
                excess = np.abs(prophet - fixed) - 4 * (cut + count * self._each_step * np.abs(prophet))
                if (excess > allowed)[timed].any() and length > 1e-12 * time:
                    length /= 4
                    continue
                inner, _, inner_cut = self._advance(inner, end - now, policy, tail)
                largest = self._ceiling(np.abs(outer) + np.abs(prophet), count, end - now)
                outer, length, now = prophet, 2 * length, end
                lost += max(cut, inner_cut) + cancels * count * self._each_step * largest
                rounding += count * (self._each_step + 8 * ROUNDOFF)
                if record:
                    prepend(self.phases, Phase(times[-1] - now, self._choices.as_rows(policy, first_rows)))
            ends = outer, self._choices.resolve(inner.copy(), maximise, None)
            found[time] = Bounds(np.minimum(*ends), np.maximum(*ends)).widened(rounding, lost)
        return found

    def _ceiling(self, values: Floats, jumps: float, length: float) -> float:
        return float(np.abs(values).max() + (jumps + 2) * self._impulse + length * np.abs(self._income).max())

    def _advance(self, values: Floats, length: float, policy: Ints | None, tail: float) -> tuple[Floats, int, float]:
        """The values with `length` more time to go, the number of terms, and a bound on those left out."""
        speed = max(1.03125 * float(self._exit_rates.max()), 1 / length)
        law = Poisson(speed * length)
        count = law.count_for(tail)
        self._steps += count
        if self._steps * self._cost > MOST_COST:
            raise too_stiff(self._process.size, self._steps)
        ceiling = self._ceiling(values, 2 * count, 2 * count / speed)
        staying, total = (speed - self._exit_rates) / speed, np.zeros(len(values))
        values = values.copy()
        for weight in law.weights(0, count):
            total += weight * self._choices.resolve(values, self._maximise, policy)
            values = staying * values + (self._rates @ values + self._income) / speed
        cut = ceiling * (law.tail(count) + 2 * count * self._choices.leak)
        return self._choices.resolve(total, self._maximise, policy), count, cut
