"""Values at given times when the date of every firing is known in advance.

Probability moves in cohorts: all of a cohort entered its chain on one date, with the same times left on the clocks.
A cohort runs to its next firing and then splits; cohorts that meet are merged.
"""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import ROUNDOFF, Bounds
from faultloom.backends.native.clocked import refusals
from faultloom.backends.native.clocked.chains import Chain, Handover, accruing
from faultloom.backends.native.clocked.dates import Moment, Timers, next_due
from faultloom.backends.native.clocked.phases import Phases
from faultloom.backends.native.exploration.packing import States, distinct
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError

_MOST_COHORTS = 2_000_000
_FIRST_FORECAST = 256  # cohorts
_MOST_AT_ONE_DATE = 20_000
_LARGEST_PASSAGE = 250_000  # entries
_ACCURATE = 1e-8  # an entry that is less accurate, as a vanishingly small one is, counts as an absolute error


class RandomStart(Exception):
    """A clock can start between dates, so this method does not apply."""


class Part(NamedTuple):
    """Some of a distribution. `timers` is None if the times left on the clocks are random."""

    states: States
    masses: Floats
    timers: Timers | None


class Sweep:
    """The quantities at each of the sorted `moments`. If `keep`, `distributions` holds the parts of each one's."""

    def __init__(self, phases: Phases, moments: Sequence[Moment], *, keep: bool = False) -> None:
        self._phases, self._moments, self._keep = phases, moments, keep
        self._accrues = accruing(phases.quantities)
        self._values = np.zeros((len(moments), len(self._accrues)))
        self._earlier = np.zeros((len(moments) + 1, len(self._accrues)))  # earned since the moment before
        self._reach = np.zeros_like(self._earlier)  # what one unit of misplaced probability could add, likewise
        self._misplaced = 0.0
        self._relative = 0.0
        self._waiting: dict[tuple[Moment, Timers], tuple[list[tuple[States, Floats]], list[float]]] = {}
        self._queue: list[tuple[Moment, int, Timers]] = []
        self._order = count()
        self.distributions: list[list[Part]] = [[] for _ in moments]

    def run(self, beginning: Handover) -> Bounds:
        """Bounds by moment and column."""
        zero = Fraction(0)
        self._hand_over(beginning, np.ones(1), 0.0, (zero, False), (None,) * len(self._phases.clocks), zero)
        last, repeats = zero, 0
        mark = _FIRST_FORECAST // 2, zero, -1  # the count, the date and the states met, at the last forecast
        fired: set[int] = set()  # the clocks that have been due since
        for cohorts in count(1):
            if not self._queue:
                break
            start, _, timers = heapq.heappop(self._queue)
            parts, errors = self._waiting.pop((start, timers))
            last, repeats = start[0], repeats + 1 if start[0] == last else 0
            if repeats > _MOST_AT_ONE_DATE:
                raise refusals.endless_instant(parts[0][0].describe_state(0))
            if cohorts > _MOST_COHORTS:
                raise self._too_many(timers)
            if cohorts == 2 * mark[0]:
                if mark[2] == self._phases.states_seen and self._foreseen(cohorts, last, mark[1], timers, fired):
                    raise self._too_many(timers)
                mark, fired = (cohorts, last, self._phases.states_seen), set()
            span = next_due(timers)
            fired.update(number for number, left in enumerate(timers) if left is not None and left == span)
            self._advance(start, timers, *self._merged(parts), max(errors) + len(parts) * ROUNDOFF)
        values = self._values + self._earlier.cumsum(axis=0)[:-1]
        relative = float(np.expm1(self._relative + (2 * cohorts + len(self._moments)) * ROUNDOFF))
        return Bounds.around(values, relative, 2 * self._misplaced * self._reach.cumsum(axis=0)[:-1])

    def _foreseen(self, cohorts: int, now: Fraction, before: Fraction, timers: Timers, fired: set[int]) -> bool:
        """Whether the limit will be passed, given that the latter half of the cohorts, since `before`, met nothing new.

        The pace is trusted only until a clock is due that has not `fired` since, as it may stop the others.
        """
        waiting = [(now, timers), *((start[0], others) for start, others in self._waiting)]
        slow = (date + left for date, each in waiting for n, left in enumerate(each) if left and n not in fired)
        ahead = min([self._moments[-1][0], *slow]) - now
        return now > before and cohorts * (1 + ahead / (now - before) / 2) > _MOST_COHORTS

    def _too_many(self, timers: Timers) -> ModelError:
        running = [clock for clock, left in zip(self._phases.clocks, timers, strict=True) if left is not None]
        message = f"more than {_MOST_COHORTS:,} phases of {refusals.names(running)} come before the time asked"
        hint = f"check the period and its unit; ask for an earlier time or the long run; or: {refusals.APPROXIMATE}"
        return LimitExceeded.of("clocked-limit", message, hint, running[0].command.span if running else None)

    @property
    def errors(self) -> tuple[float, float]:
        """Of each distribution: the relative error of every entry, and the sum of all further errors."""
        return float(np.expm1(self._relative)), 2 * self._misplaced

    def _merged(self, parts: list[tuple[States, Floats]]) -> tuple[States, Floats]:
        if len(parts) == 1:
            return parts[0]
        seeds, numbers = distinct(self._phases.explorer.layout, [states for states, _ in parts])
        return seeds, np.bincount(numbers, np.concatenate([mass for _, mass in parts]), len(seeds)).astype(float)

    def _advance(self, start: Moment, timers: Timers, seeds: States, mass: Floats, error: float) -> None:
        chain, span = self._phases.chain(seeds), next_due(timers)
        first = bisect_left(self._moments, start)
        end = len(self._moments) if span is None else bisect_left(self._moments, (start[0] + span, True))
        spans = [float(date - start[0]) for date, _ in self._moments[first:end]]
        goes_on = span is not None and end < len(self._moments)
        if chain.leaving.arrivals and (any(spans) or (goes_on and span)):
            raise RandomStart
        if span is not None and goes_on and not spans and self._repeats(chain, span):
            there, spent = (Bounds(mass @ rows.lower, mass @ rows.upper)[None] for rows in chain.passage(span))
            error += (chain.seeds + 1) * ROUNDOFF
        else:
            spans += [float(span or 0)] * goes_on
            there = spent = Bounds.exact(np.zeros((len(spans), chain.size)))
            if goes_on or self._keep or not self._accrues.all():
                there = chain.forward(mass, spans, sojourn=False)
            if chain.values[:, self._accrues].any():
                spent = chain.forward(mass, spans, sojourn=True)
        longest = spans[-1] if spans else float(span or 0)
        (final, one), (times, other) = self._split(there, 1.0), self._split(spent, longest or 1.0)
        self._relative = max(self._relative, error + max(one, other) + (chain.size + 2) * ROUNDOFF)
        results = np.where(self._accrues, times @ chain.values, final @ chain.values)
        self._values[first:end] += results[: end - first]
        self._reach[first] += chain.values.max(axis=0) * np.where(self._accrues, longest, first < end)
        if self._keep:
            for index in range(first, end):
                elapsed = self._moments[index][0] - start[0]
                left = tuple(None if each is None else each - elapsed for each in timers)
                self.distributions[index].append(Part(chain.states, final[index - first], left))
        if span is not None and goes_on:
            self._earlier[end] += results[-1] * self._accrues
            firing = self._phases.firing(chain, timers, span)
            self._hand_over(firing, final[-1], error + one, (start[0] + span, True), timers, span)

    @staticmethod
    def _repeats(chain: Chain, span: Fraction) -> bool:
        """Whether this chain has run for this span so often that its matrix is worth computing."""
        chain.uses[span] = chain.uses.get(span, 0) + 1
        return chain.uses[span] > 4 + chain.seeds // 2 and chain.seeds * chain.size <= _LARGEST_PASSAGE

    def _split(self, bounds: Bounds, scale: float) -> tuple[Floats, float]:
        """The middle, and the relative error of its accurate entries. The others' error is noted as misplaced."""
        lower = bounds.lower.clip(0)
        errors = (bounds.upper - lower) / 2
        accurate = errors <= _ACCURATE * lower
        self._misplaced += float(errors[~accurate].sum()) / scale
        relative = np.divide(errors, lower, out=np.zeros_like(errors), where=accurate & (errors > 0))
        return lower + errors, float(relative.max(initial=0)) + 2 * ROUNDOFF

    def _hand_over(
        self, handover: Handover, mass: Floats, error: float, start: Moment, timers: Timers, elapsed: Fraction
    ) -> None:
        index = bisect_left(self._moments, start)
        self._earlier[index] += mass @ handover.earned
        self._reach[index] += handover.earned.max(axis=0)
        error += handover.rounding
        self._relative = max(self._relative, error + (len(mass) + 1) * ROUNDOFF)
        for arrival in handover.arrivals:
            key = start, arrival.timers(timers, elapsed)
            if key not in self._waiting:
                self._waiting[key] = [], []
                heapq.heappush(self._queue, (start, next(self._order), key[1]))
            self._waiting[key][0].append((arrival.seeds, arrival.forward @ mass))
            self._waiting[key][1].append(error + (arrival.forward.longest + 1) * ROUNDOFF)
