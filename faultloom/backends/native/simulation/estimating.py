"""Which runs answer which query, and what the reader must know about them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from faultloom.backends.estimates import Estimate, combine
from faultloom.backends.native.posing import reward_named, windows_of
from faultloom.backends.native.simulation import tables
from faultloom.backends.native.simulation.experiments import Laboratory, Trial
from faultloom.backends.native.simulation.running import Course, Valuation
from faultloom.backends.native.simulation.sampling import Score
from faultloom.metamodels.core import queries
from faultloom.metamodels.core.expressions import FALSE, ONE, ZERO, Expr, negation, variables
from faultloom.metamodels.core.queries import Property, Query, Side, Window, values_in
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError, Unsupported

_CYCLE_STEPS = 200_000  # a longer cycle is taken as one that does not end
_SETTLING_STEPS = 2000
_SCOUTS = 32
_MANY_RETURNS = 30  # a model that returns so often, and then does not, may look settled long before it is
_EXACTLY = "use --method auto"


@dataclass(frozen=True)
class Finding:
    estimate: Estimate
    notes: tuple[str, ...]


def simulate(laboratory: Laboratory, asked: Property) -> Finding:
    """The queries of one property share its confidence level."""
    system, leaves = laboratory.sampler.subject.system, values_in(asked.expr)
    nested = any(values_in(*leaf.query.expressions().values()) for leaf in leaves)
    if nested or asked.states is not None or variables(asked.expr) or not leaves:
        message = f"'{asked.name}' is not made of plain queries about the initial state, so it cannot be simulated"
        raise Unsupported.of("simulation", message, _EXACTLY, system.span)
    distinct, settings = list(dict.fromkeys(leaf.query for leaf in leaves)), laboratory.settings
    each = replace(laboratory, settings=replace(settings, confidence=1 - (1 - settings.confidence) / len(distinct)))
    found = {query: _Estimator(each, asked.name).finding(query) for query in distinct}
    notes = tuple(dict.fromkeys(note for finding in found.values() for note in finding.notes))
    estimates: dict[Expr, Estimate] = {leaf: found[leaf.query].estimate for leaf in leaves}
    if all(estimate.error < math.inf for estimate in estimates.values()):
        return Finding(combine(asked.expr, estimates), notes)
    value = combine(asked.expr, {leaf: Estimate(estimate.value) for leaf, estimate in estimates.items()}).value
    return Finding(Estimate(value, math.inf), notes)


class _Estimator:
    def __init__(self, laboratory: Laboratory, name: str) -> None:
        self.laboratory, self.name = laboratory, name
        self.system = laboratory.sampler.subject.system

    def finding(self, query: Query) -> Finding:
        match query:
            case queries.Reach(goal=goal, stay=stay):
                return self._plain(self._within(query, Course(goal=goal, stay=stay)), Score.GOAL)
            case queries.Always(hold=hold):
                broken = self._plain(self._within(query, Course(goal=negation(hold))), Score.GOAL)
                return replace(broken, estimate=replace(broken.estimate, value=1 - broken.estimate.value))
            case queries.TimeUntil(goal=goal):
                return self._until(Course(goal=goal, rate=ONE))
            case queries.RewardUntil(reward=reward, goal=goal):
                return self._until(replace(self._earning(reward), goal=goal))
            case queries.Cumulative(reward=reward, time=time):
                return self._plain(self._up_to(time, query, self._earning(reward)), Score.EARNED)
            case queries.Instant(value=value, time=math.inf) | queries.LongRunMean(value=value):
                return self._long_run(Course(rate=value))
            case queries.Instant(value=value, time=time):
                return self._plain(self._up_to(time, query, Course(final=value)), Score.FINAL)
            case queries.LongRunReward(reward=reward):
                return self._long_run(self._earning(reward))
        raise self._unsupported("this kind of query")

    def _unsupported(self, what: str) -> ModelError:
        message = f"'{self.name}' has {what}, which cannot be simulated"
        return Unsupported.of("simulation", message, _EXACTLY, self.system.span)

    def _earning(self, reward: str) -> Course:
        return Course(rate=reward_named(self.system, reward), reward=reward)

    def _up_to(self, time: float, query: Query, course: Course) -> Course:
        upper = float(np.floor(time)) if self.system.type.discrete else time
        return replace(course, upper=upper, after=query.side is Side.AFTER)

    def _within(self, query: Query, course: Course) -> Course:
        windows = windows_of(query) or (Window(),)
        if any(window.reward is not None for window in windows):
            raise self._unsupported("a bound on a reward")
        lower = max(0, *(window.lower for window in windows))
        course = replace(course, lower=float(np.ceil(lower)) if self.system.type.discrete else lower)
        course = self._up_to(min(window.upper for window in windows), query, course)
        return Course(goal=FALSE, upper=0) if course.lower > course.upper or lower == math.inf else course

    def _plain(self, course: Course, score: Score) -> Finding:
        return self._concluded(self.laboratory.conduct(self.laboratory.pilot(course, score)), "runs")

    def _until(self, course: Course) -> Finding:
        """If the runs can come back to their start, each stretch between two visits is a run of its own."""
        scouts = self.laboratory.sampler.runner(replace(course, settling=0)).run(0, 0, 1, keep_ends=True)
        report = scouts.reports[0]
        if scouts.draws or report[tables.ENDING] != tables.RETURNED or report[tables.EARNED]:
            trial = self.laboratory.conduct(self.laboratory.pilot(course, Score.EARNED))
        else:
            home = scouts.ends.values(0)
            cycles = replace(course, start=home, anchor=home)
            trial = self.laboratory.conduct(self.laboratory.pilot(cycles, Score.EARNED_PER_GOAL))
        if trial.tally.endings[tables.STUCK]:
            return Finding(Estimate(math.inf), (f"{self.name}: a simulated run came to rest short of its goal",))
        if not (trial.tally.endings[tables.GOAL] or trial.cut_off):
            message = f"'{self.name}' cannot be estimated: none of {trial.tally.runs:,} runs met the goal"
            raise LimitExceeded.of("no-hits", message, f"allow more --runs, or {_EXACTLY}", self.system.span)
        unit = "regenerative cycles" if trial.tally.endings[tables.RETURNED] else "runs"
        return self._concluded(trial, unit, "it assumes that the goal is certain to be met, as no run showed otherwise")

    def _long_run(self, course: Course) -> Finding:
        escapes = False
        for home in self._homes():
            cycles = replace(course, start=home, anchor=home, limit=_CYCLE_STEPS)
            pilot = self.laboratory.pilot(cycles, Score.EARNED_PER_TIME)
            if _all_return(pilot):
                if not _all_return(self.laboratory.pilot(replace(cycles, start=None), Score.EARNED)):
                    continue
                # Biased runs that seek no reward find a rare move that leads away for good.
                probe = self.laboratory.biased_pilot(replace(cycles, rate=ZERO, reward=None), Score.EARNED) or pilot
                if _all_return(probe) and _all_return(trial := self.laboratory.conduct(pilot)):
                    assumed = "it assumes that the model always returns to the state in which they start"
                    return self._concluded(trial, "regenerative cycles", assumed)
            escapes |= _all_return(pilot) or pilot.tally.endings[tables.RETURNED] >= _MANY_RETURNS
        if finding := self._at_rest(course) or (None if escapes else self._averaged(course)):
            return finding
        message = f"'{self.name}' cannot be simulated: the runs neither regenerate, come to rest nor settle"
        raise LimitExceeded.of("no-long-run", message, f"give a --time, or {_EXACTLY}", self.system.span)

    def _homes(self) -> list[Valuation]:
        """The likeliest first state in which time passes, and the likeliest later one with no timer under way."""
        homes: list[Valuation] = []
        for steps in (0, _SETTLING_STEPS):
            runner = self.laboratory.sampler.runner(Course(settling=steps, limit=_CYCLE_STEPS))
            scouts = runner.run(self.laboratory.stream("scouts"), 0, _SCOUTS, keep_ends=True)
            ends = scouts.ends.take(scouts.reports[:, tables.ENDING] == tables.RETURNED)
            if len(ends):
                _, places, counts = np.unique(ends.keys, axis=0, return_index=True, return_counts=True)
                homes += [home] if (home := ends.values(int(places[counts.argmax()]))) not in homes else []
        return homes

    def _at_rest(self, course: Course) -> Finding | None:
        """If every run comes to rest, the long run is the state in which it does."""
        pilot = self.laboratory.pilot(Course(final=course.rate, limit=_CYCLE_STEPS), Score.FINAL)
        trial = self.laboratory.conduct(pilot)
        return None if trial.cut_off else self._concluded(trial, "runs", "each was followed until it came to rest")

    def _averaged(self, course: Course) -> Finding | None:
        """Without regeneration: the mean over a late stretch of each run, if a much later one agrees."""
        laboratory = self.laboratory
        steps = _SETTLING_STEPS + 20 * sum(1 for _ in self.system.commands())
        runner = laboratory.sampler.runner(Course(limit=steps))
        spans = [runner.run(laboratory.stream("scouts"), run, 1).reports[0, tables.DURATION] for run in range(_SCOUTS)]
        time = float(np.ceil(float(f"{np.median([span for span in spans if span < math.inf] or [0]):.1g}")))
        late, later = (replace(course, lower=start, upper=2 * start) for start in (time, 10 * time))
        trial = laboratory.conduct(laboratory.pilot(late, Score.EARNED_PER_TIME)) if time else None
        if trial and not trial.cut_off:
            check = replace(laboratory, settings=replace(laboratory.settings, runs=200, width=None, seed=-1))
            other = check.conduct(check.pilot(later, Score.EARNED_PER_TIME))
            first, second = trial.estimate(0.999), other.estimate(0.999)
            slack = first.error + (second.error if second.error < math.inf else 0)
            if not other.cut_off and abs(first.value - second.value) <= slack:
                assumed = f"no regenerative cycle was found, so it is the mean from time {time:g} to {2 * time:g}, "
                return self._concluded(trial, "runs", assumed + "and ASSUMES that the model has settled by then")
        return None

    def _concluded(self, trial: Trial, unit: str, *remarks: str) -> Finding:
        laboratory = self.laboratory
        if trial.cut_off:
            message = f"'{self.name}' cannot be simulated: a run had not ended after {trial.course.limit:,} steps"
            hint = f"give an earlier --time, look for moves that repeat at no delay, or {_EXACTLY}"
            raise LimitExceeded.of("endless-run", message, hint, self.system.span)
        estimate, settings = trial.estimate(laboratory.settings.confidence), laboratory.settings
        how = f"{trial.tally.runs:,} {unit}{' with failure biasing' * trial.course.biased}"
        parts = [f"{100 * settings.confidence:.6g}% confidence interval from {how} (seed {settings.seed})", *remarks]
        if estimate.error == math.inf:
            parts.append("too few runs differ from the rest to bound the error: allow more --runs")
        elif laboratory.width and not laboratory.is_narrow(trial):
            more = "--runs" if settings.runs or not settings.width else "--timeout"
            parts.append(f"the relative width {laboratory.width:g} was not reached: allow more with {more}")
        return Finding(estimate, (f"{self.name}: {'; '.join(parts)}",))


def _all_return(trial: Trial) -> bool:
    return bool(trial.tally.endings[tables.RETURNED] == trial.tally.runs)
