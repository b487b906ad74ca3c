"""One experiment: a pilot that sizes it and decides on biasing, and then rounds of runs until the budget is met."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from hashlib import sha256
from operator import add
from time import monotonic

from faultloom.backends.estimates import Estimate
from faultloom.backends.native.simulation import intervals
from faultloom.backends.native.simulation.running import Course
from faultloom.backends.native.simulation.sampling import Batch, Sampler, Score, Tally
from faultloom.backends.native.simulation.tables import CUT_OFF, GOAL
from faultloom.metamodels.core.expressions import Sort
from faultloom.metamodels.settings import Settings

Spread = Callable[[Sampler, Sequence[Batch]], list[Tally]]  # the tallies in order, wherever they are made

USUAL_WIDTH = 0.02
# Work counts moves that are listed or fired. Unlike seconds, it is the same on every machine.
_ROUND_WORK, _USUAL_WORK, _PILOT_WORK, _BATCH_WORK = 500_000_000, 100_000_000, 4_000_000, 2_000_000
_FEWEST_RUNS, _MOST_PILOT_RUNS, _MOST_BATCH_RUNS = 100, 16_384, 32_768
_RARE_SHARE = 0.02
_LOST_SHARE = 0.01  # of the estimate, that may hide in runs which biasing has given up on


@dataclass(frozen=True)
class Trial:
    """Some runs, and how they were made."""

    course: Course
    score: Score
    centre: float
    tally: Tally

    @property
    def cut_off(self) -> bool:
        return bool(self.tally.endings[CUT_OFF])

    @property
    def informative(self) -> float:
        astray = self.tally.lost_weight > _LOST_SHARE * self.tally.hit_weight
        return 0.0 if astray else intervals.informative_runs(self.tally, self.centre)

    @property
    def finds_little(self) -> bool:
        hits = self.tally.endings[GOAL] if self.score is Score.EARNED_PER_GOAL else self.tally.hits
        return bool(hits < _RARE_SHARE * self.tally.runs and self.informative < 5 * intervals.ENOUGH)

    @property
    def is_probability(self) -> bool:
        return self.score is Score.GOAL or (self.score is Score.FINAL and self.course.final.sort is Sort.BOOL)

    @property
    def work_per_run(self) -> float:
        return self.tally.work / self.tally.runs

    def estimate(self, confidence: float) -> Estimate:
        tally, value = self.tally, intervals.ratio_of(self.tally, self.centre)
        if math.isinf(value):  # one run shows that
            return Estimate(value)
        if not tally.draws:
            return Estimate(value, 1e-9 * abs(value))
        if self.is_probability and not self.course.biased:
            return intervals.binomial(tally.hits, tally.runs, confidence)
        return intervals.normal(tally, self.centre, confidence) if self.informative else Estimate(value, math.inf)


@dataclass(frozen=True)
class Laboratory:
    sampler: Sampler
    spread: Spread
    settings: Settings

    @property
    def width(self) -> float | None:
        return self.settings.width or (None if self.settings.runs else USUAL_WIDTH)

    def stream(self, purpose: str) -> int:
        return int.from_bytes(sha256(f"{self.settings.seed} {purpose}".encode()).digest()[:7])

    def pilot(self, course: Course, score: Score) -> Trial:
        """A few runs that do not count toward the result, so that what is decided by them does not bias it."""
        stream, centre, count = self.stream("pilot"), 0.0, 2
        while True:
            trial = Trial(course, score, centre, self.sampler(Batch(course, score, centre, stream, 0, count)))
            centre, affordable = intervals.ratio_of(trial.tally, centre), _PILOT_WORK / trial.work_per_run
            if trial.cut_off or not math.isfinite(centre) or 2 * count > min(affordable, _MOST_PILOT_RUNS):
                return trial
            count = int(min(16 * count, affordable, _MOST_PILOT_RUNS))

    def biased_pilot(self, course: Course, score: Score) -> Trial | None:
        if self.sampler.subject.system.type.discrete or not self.settings.uses("biasing"):
            return None
        return self.pilot(replace(course, biased=True), score)

    def conduct(self, plain: Trial) -> Trial:
        """The runs that count, after a plain pilot. They are biased if that found little, and biasing finds more."""
        if plain.cut_off or math.isinf(plain.tally.total):
            return plain
        biased = self.biased_pilot(plain.course, plain.score) if plain.finds_little else None
        if biased and (biased.cut_off or biased.informative > plain.informative + 0.5):
            trial = biased if biased.cut_off else self._rounds(biased)
            needed = intervals.ENOUGH if plain.is_probability else 1  # plain runs always bound a probability
            if trial.cut_off or trial.informative >= needed:
                return trial
        return self._rounds(plain)

    def _rounds(self, pilot: Trial) -> Trial:
        settings, deadline = self.settings, monotonic() + self.settings.timeout
        size = int(min(max(_BATCH_WORK / pilot.work_per_run, 1), _MOST_BATCH_RUNS))
        most = settings.runs or (math.inf if settings.width else max(_USUAL_WORK // pilot.work_per_run, _FEWEST_RUNS))
        centre, stream = intervals.ratio_of(pilot.tally, pilot.centre), self.stream("runs")
        centre = centre if math.isfinite(centre) else 0.0
        tallies: list[Tally] = []
        done, wanted = 0, max(self._runs_needed(pilot), 10 * _FEWEST_RUNS)
        while True:
            end = int(min(wanted, most, done + 1 + _ROUND_WORK / pilot.work_per_run))
            batches = [
                Batch(pilot.course, pilot.score, centre, stream, first, min(size, end - first))
                for first in range(done, end, size)
            ]
            tallies = [reduce(add, [*tallies, *self.spread(self.sampler, batches)])]
            trial, done = Trial(pilot.course, pilot.score, centre, tallies[0]), end
            if trial.cut_off or done >= most or self.is_narrow(trial) or (not settings.runs and monotonic() > deadline):
                return trial
            wanted = max(self._runs_needed(trial), 1.1 * done)

    def is_narrow(self, trial: Trial) -> bool:
        found = trial.estimate(self.settings.confidence)
        return self.width is not None and (not found.error or 2 * found.error <= self.width * abs(found.value))

    def _runs_needed(self, trial: Trial) -> float:
        """With a margin, so that stopping rarely hangs on a lucky estimate."""
        if self.width is None:
            return math.inf
        found = trial.estimate(self.settings.confidence)
        excess = 2 * found.error / (self.width * abs(found.value)) if found.value else math.inf
        return trial.tally.runs * min(1.2 * min(excess, 100) ** 2, 16)
