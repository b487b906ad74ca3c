"""Which runs answer which query, and what the reader must know about them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from faultloom.backends.estimates import Estimate, combine
from faultloom.backends.native.formulation import reward_named, windows_of
from faultloom.backends.native.simulation import tables
from faultloom.backends.native.simulation.experiments import Sample, Simulator
from faultloom.backends.native.simulation.running import RunSpec, Valuation
from faultloom.backends.native.simulation.sampling import Score
from faultloom.metamodels.core import queries
from faultloom.metamodels.core.expressions import FALSE, ONE, ZERO, Expr, negation, variables
from faultloom.metamodels.core.queries import Property, Query, Side, joint_window, values_in
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError, Unsupported

_CYCLE_STEPS = 200_000  # a longer cycle is taken as one that does not end
_SETTLING_STEPS = 2000
_PROBES = 32
_MANY_RETURNS = 30  # a model that returns so often, and then does not, may look settled long before it is
_EXACTLY = "use --method auto"


def simulate(simulator: Simulator, asked: Property) -> Estimate:
    """The queries of one property share its confidence level."""
    system, leaves = simulator.sampler.subject.system, values_in(asked.expr)
    if asked.states is not None or variables(asked.expr) or not leaves or any(leaf.query.nested() for leaf in leaves):
        message = f"'{asked.name}' is not made of plain queries about the initial state, so it cannot be simulated"
        raise Unsupported.of("simulation", message, _EXACTLY, system.span)
    distinct, settings = list(dict.fromkeys(leaf.query for leaf in leaves)), simulator.settings
    each = replace(simulator, settings=replace(settings, confidence=1 - (1 - settings.confidence) / len(distinct)))
    found = {query: _Estimator(each, asked.name).estimate(query) for query in distinct}
    notes = tuple(dict.fromkeys(note for estimate in found.values() for note in estimate.notes))
    estimates: dict[Expr, Estimate] = {leaf: found[leaf.query] for leaf in leaves}
    if all(estimate.error < math.inf for estimate in estimates.values()):
        return replace(combine(asked.expr, estimates), notes=notes)
    value = combine(asked.expr, {leaf: Estimate(estimate.value) for leaf, estimate in estimates.items()}).value
    return Estimate(value, math.inf, notes=notes)


class _Estimator:
    def __init__(self, simulator: Simulator, name: str) -> None:
        self.simulator, self.name = simulator, name
        self.system = simulator.sampler.subject.system

    def estimate(self, query: Query) -> Estimate:
        match query:
            case queries.Reach(goal=goal, stay=stay):
                return self._plain(self._within(query, RunSpec(goal=goal, stay=stay)), Score.GOAL)
            case queries.Always(hold=hold):
                broken = self._plain(self._within(query, RunSpec(goal=negation(hold))), Score.GOAL)
                return replace(broken, value=1 - broken.value)
            case queries.TimeUntil(goal=goal):
                return self._until(RunSpec(goal=goal, rate=ONE))
            case queries.RewardUntil(reward=reward, goal=goal):
                return self._until(replace(self._earning(reward), goal=goal))
            case queries.Cumulative(reward=reward, time=time):
                return self._plain(self._up_to(time, query, self._earning(reward)), Score.EARNED)
            case queries.Instant(value=value, time=math.inf) | queries.LongRunMean(value=value):
                return self._long_run(RunSpec(rate=value))
            case queries.Instant(value=value, time=time):
                return self._plain(self._up_to(time, query, RunSpec(final=value)), Score.FINAL)
            case queries.LongRunReward(reward=reward):
                return self._long_run(self._earning(reward))
        raise self._unsupported("this kind of query")

    def _unsupported(self, what: str) -> ModelError:
        message = f"'{self.name}' has {what}, which cannot be simulated"
        return Unsupported.of("simulation", message, _EXACTLY, self.system.span)

    def _earning(self, reward: str) -> RunSpec:
        return RunSpec(rate=reward_named(self.system, reward), reward=reward)

    def _up_to(self, time: float, query: Query, spec: RunSpec) -> RunSpec:
        upper = float(np.floor(time)) if self.system.type.discrete else time
        return replace(spec, upper=upper, after=query.side is Side.AFTER)

    def _within(self, query: Query, spec: RunSpec) -> RunSpec:
        if any(window.reward is not None for window in windows_of(query)):
            raise self._unsupported("a bound on a reward")
        window = joint_window(windows_of(query))
        spec = replace(spec, lower=float(np.ceil(window.lower)) if self.system.type.discrete else window.lower)
        spec = self._up_to(window.upper, query, spec)
        return RunSpec(goal=FALSE, upper=0) if spec.lower > spec.upper or window.lower == math.inf else spec

    def _plain(self, spec: RunSpec, score: Score) -> Estimate:
        return self._concluded(self.simulator.main_sample(self.simulator.pilot(spec, score)), "runs")

    def _until(self, spec: RunSpec) -> Estimate:
        """If the runs can come back to their start, each stretch between two visits is a run of its own."""
        probes = self.simulator.sampler.runner(replace(spec, settling=0)).run(0, 0, 1, keep_ends=True)
        report = probes.reports[0]
        if probes.draws or report[tables.ENDING] != tables.RETURNED or report[tables.EARNED]:
            sample = self.simulator.main_sample(self.simulator.pilot(spec, Score.EARNED))
        else:
            anchor = probes.ends.values(0)
            cycles = replace(spec, start=anchor, anchor=anchor)
            sample = self.simulator.main_sample(self.simulator.pilot(cycles, Score.EARNED_PER_GOAL))
        if sample.sums.endings[tables.STUCK]:
            return Estimate(math.inf, notes=(f"{self.name}: a simulated run came to rest short of its goal",))
        if not (sample.sums.endings[tables.GOAL] or sample.cut_off):
            message = f"'{self.name}' cannot be estimated: none of {sample.sums.runs:,} runs met the goal"
            raise LimitExceeded.of("no-hits", message, f"allow more --runs, or {_EXACTLY}", self.system.span)
        unit = "regenerative cycles" if sample.sums.endings[tables.RETURNED] else "runs"
        return self._concluded(
            sample, unit, "it assumes that the goal is certain to be met, as no run showed otherwise"
        )

    def _long_run(self, spec: RunSpec) -> Estimate:
        escapes = False
        for anchor in self._regeneration_states():
            cycles = replace(spec, start=anchor, anchor=anchor, limit=_CYCLE_STEPS)
            pilot = self.simulator.pilot(cycles, Score.EARNED_PER_TIME)
            if _all_return(pilot):
                if not _all_return(self.simulator.pilot(replace(cycles, start=None), Score.EARNED)):
                    continue
                # Biased runs that seek no reward find a rare move that leads away for good.
                probe = self.simulator.biased_pilot(replace(cycles, rate=ZERO, reward=None), Score.EARNED) or pilot
                if _all_return(probe) and _all_return(sample := self.simulator.main_sample(pilot)):
                    assumed = "it assumes that the model always returns to the state in which they start"
                    return self._concluded(sample, "regenerative cycles", assumed)
            escapes |= _all_return(pilot) or pilot.sums.endings[tables.RETURNED] >= _MANY_RETURNS
        if found := self._at_rest(spec) or (None if escapes else self._averaged(spec)):
            return found
        message = f"'{self.name}' cannot be simulated: the runs neither regenerate, come to rest nor settle"
        raise LimitExceeded.of("no-long-run", message, f"give a --time, or {_EXACTLY}", self.system.span)

    def _regeneration_states(self) -> list[Valuation]:
        """The likeliest first state in which time passes, and the likeliest later one with no timer under way."""
        anchors: list[Valuation] = []
        for steps in (0, _SETTLING_STEPS):
            runner = self.simulator.sampler.runner(RunSpec(settling=steps, limit=_CYCLE_STEPS))
            probes = runner.run(self.simulator.stream("scouts"), 0, _PROBES, keep_ends=True)
            ends = probes.ends.take(probes.reports[:, tables.ENDING] == tables.RETURNED)
            if len(ends):
                _, places, counts = np.unique(ends.keys, axis=0, return_index=True, return_counts=True)
                anchors += [anchor] if (anchor := ends.values(int(places[counts.argmax()]))) not in anchors else []
        return anchors

    def _at_rest(self, spec: RunSpec) -> Estimate | None:
        """If every run comes to rest, the long run is the state in which it does."""
        pilot = self.simulator.pilot(RunSpec(final=spec.rate, limit=_CYCLE_STEPS), Score.FINAL)
        sample = self.simulator.main_sample(pilot)
        return None if sample.cut_off else self._concluded(sample, "runs", "each was followed until it came to rest")

    def _averaged(self, spec: RunSpec) -> Estimate | None:
        """Without regeneration: the mean over a late stretch of each run, if a much later one agrees."""
        simulator = self.simulator
        steps = _SETTLING_STEPS + 20 * sum(1 for _ in self.system.commands())
        runner = simulator.sampler.runner(RunSpec(limit=steps))
        spans = [runner.run(simulator.stream("scouts"), run, 1).reports[0, tables.DURATION] for run in range(_PROBES)]
        time = float(np.ceil(float(f"{np.median([span for span in spans if span < math.inf] or [0]):.1g}")))
        late, later = (replace(spec, lower=start, upper=2 * start) for start in (time, 10 * time))
        sample = simulator.main_sample(simulator.pilot(late, Score.EARNED_PER_TIME)) if time else None
        if sample and not sample.cut_off:
            check = replace(simulator, settings=replace(simulator.settings, runs=200, width=None, seed=-1))
            other = check.main_sample(check.pilot(later, Score.EARNED_PER_TIME))
            first, second = sample.estimate(0.999), other.estimate(0.999)
            slack = first.error + (second.error if second.error < math.inf else 0)
            if not other.cut_off and abs(first.value - second.value) <= slack:
                assumed = f"no regenerative cycle was found, so it is the mean from time {time:g} to {2 * time:g}, "
                return self._concluded(sample, "runs", assumed + "and ASSUMES that the model has settled by then")
        return None

    def _concluded(self, sample: Sample, unit: str, *remarks: str) -> Estimate:
        simulator = self.simulator
        if sample.cut_off:
            message = f"'{self.name}' cannot be simulated: a run had not ended after {sample.spec.limit:,} steps"
            hint = f"give an earlier --time, look for moves that repeat at no delay, or {_EXACTLY}"
            raise LimitExceeded.of("endless-run", message, hint, self.system.span)
        estimate, settings = sample.estimate(simulator.settings.confidence), simulator.settings
        how = f"{sample.sums.runs:,} {unit}{' with failure biasing' * sample.spec.biased}"
        parts = [f"{100 * settings.confidence:.6g}% confidence interval from {how} (seed {settings.seed})", *remarks]
        if estimate.error == math.inf:
            parts.append("too few runs differ from the rest to bound the error: allow more --runs")
        elif simulator.width and not simulator.is_narrow(sample):
            more = "--runs" if settings.runs or not settings.width else "--timeout"
            parts.append(f"the relative width {simulator.width:g} was not reached: allow more with {more}")
        return replace(estimate, notes=(f"{self.name}: {'; '.join(parts)}",))


def _all_return(sample: Sample) -> bool:
    return bool(sample.sums.endings[tables.RETURNED] == sample.sums.runs)
