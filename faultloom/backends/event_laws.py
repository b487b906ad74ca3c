"""The probabilities that an event on its own is failed and is working, each with a small relative error."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import ROUNDOFF
from faultloom.metamodels.diagnostics import Diagnostic, ModelError, Unsupported
from faultloom.metamodels.tree.elements import BasicEvent
from faultloom.metamodels.tree.laws import (
    Erlang,
    FixedProbability,
    Glm,
    HyperErlang,
    Law,
    LogNormal,
    PeriodicTest,
    UnknownLaw,
    Weibull,
)
from faultloom.metamodels.tree.lifetimes import TIE, Measured
from faultloom.metamodels.tree.time_formulas import TimeFormula, Undefined, built_in, evaluate

_LARGEST_EXPONENT = 750.0  # beyond it exp(-x) is 0, whatever the error of x


@dataclass(frozen=True)
class Chances:
    """Arrays of one shape. `rounding` bounds the relative error of both; for several events, the sum of theirs."""

    failed: Floats
    working: Floats
    rounding: float = 4 * ROUNDOFF


def without_chances(events: Iterable[BasicEvent], times: ArrayLike | None) -> list[Diagnostic]:
    """Why `chances_of` has no closed form for some of these events."""
    alike = {_law_of(event): event for event in reversed(list(events))}
    dates = None if times is None else np.asarray(times, np.float64)
    return [obstacle for event in reversed(alike.values()) if (obstacle := _obstacle(event, dates))]


def _law_of(event: BasicEvent) -> tuple[Law, float, float, float]:
    return event.law, event.repair_rate, event.presence, event.restoration


def _obstacle(event: BasicEvent, times: Floats | None) -> Diagnostic | None:
    law = event.law
    if isinstance(law, UnknownLaw):
        return event.fault("no-probability", f"event '{event.id}' has no probability", "give it one")
    is_constant = isinstance(law, TimeFormula) and all(step.op != "time" for step in law.steps)
    if times is None:
        if event.repair_rate or not (is_constant or isinstance(law, FixedProbability) or law == Erlang(0)):
            message = f"the probability of '{event.id}' depends on the mission time"
            return event.fault("needs-time", message, "give one with --time")
        times = np.zeros(())
    for after, by, share in law.ranges if isinstance(law, Measured) else ():
        if share and np.any((after * (1 + TIE) < times) & (np.minimum(times * (1 + TIE), sys.float_info.max) < by)):
            message = f"the data of '{event.id}' does not say when its failures between {after:g} and {by:g} come"
            return event.fault("no-closed-form", message, "ask for unreliability, which gives bounds")
    has_two_states = (isinstance(law, Erlang) and law.phases == 1) or (
        isinstance(law, FixedProbability) and event.repair_rate
    )
    cycles = event.restoration or (event.repair_rate and not (isinstance(law, Erlang) and np.isinf(times).all()))
    never_settles = isinstance(law, PeriodicTest | TimeFormula) and not is_constant and np.isinf(times).any()
    if never_settles or (cycles and not has_two_states):
        message = f"the {law.noun} of '{event.id}' has no closed form for this question"
        return event.fault("no-closed-form", message, "ask for unavailability or unreliability at a --time")
    return None


def chances_of(events: Sequence[BasicEvent], times: ArrayLike | None) -> Chances:
    """A row for each event, shaped like `times`, in which infinity is the long run. None asks for fixed values.

    Raises `Unsupported` for an event whose law has no closed form there.
    """
    dates = np.asarray(0.0 if times is None else times, np.float64)
    failed, working = np.empty((2, len(events), *dates.shape))
    known: dict[tuple[Law, float, float, float], Chances] = {}
    rounding = 0.0
    with np.errstate(over="ignore", divide="ignore"):
        for row, event in enumerate(events):
            if (key := _law_of(event)) not in known:
                if obstacle := _obstacle(event, None if times is None else dates):
                    raise Unsupported([obstacle])
                known[key] = _event(event, dates)
            chances = known[key]
            failed[row], working[row], rounding = chances.failed, chances.working, rounding + chances.rounding
    return Chances(failed, working, rounding)


def _event(event: BasicEvent, times: Floats) -> Chances:
    law = event.law
    if isinstance(law, Erlang) and law.phases == 1:
        law = Glm(0.0, law.rate * (1 - event.restoration), event.repair_rate)
    elif isinstance(law, FixedProbability) and event.repair_rate:
        law = Glm(law.probability, 0.0, event.repair_rate)
    elif event.repair_rate and isinstance(law, Erlang):
        law = Glm(0.0, law.rate / law.phases, event.repair_rate)  # the long run depends on the mean lifetime alone
    chances = _measured(law, times) if isinstance(law, Measured) else _lifetime(law, times)
    chances = chances or _by_formula(event, times)
    if event.presence == 1:
        return chances
    return _mixture([(event.presence, chances), (1 - event.presence, _fixed(0.0, times))])


def _lifetime(law: Law, times: Floats) -> Chances | None:
    match law:
        case FixedProbability():
            return _fixed(law.probability, times)
        case Glm():
            return _two_states(law, times)
        case Erlang():
            return _erlang(law, times)
        case HyperErlang():
            return _mixture((weight, _erlang(branch, times)) for weight, branch in law.branches)
        case Weibull():
            return _of_hazard((np.maximum(times - law.shift, 0) / law.scale) ** law.shape, 2 * law.shape + 2)
        case LogNormal():
            return _log_normal(law, times)
    return None


def _measured(law: Measured, times: Floats) -> Chances:
    reach = np.minimum(times * (1 + TIE), sys.float_info.max)
    dates = np.array([*law.dates, *(by for _, by, _ in law.ranges)])
    order = np.argsort(dates)
    masses = np.array([*law.probabilities, *(share for _, _, share in law.ranges)])[order]
    masses /= masses.sum()
    passed = np.searchsorted(dates[order], reach, "right")
    failed, working = np.append(0.0, masses.cumsum()), np.append(masses[::-1].cumsum()[::-1], 0.0)
    return Chances(failed[passed], working[passed], (2 * len(masses) + 2) * ROUNDOFF)


def _fixed(probability: float, times: Floats) -> Chances:
    return Chances(np.full(times.shape, probability), np.full(times.shape, 1 - probability), ROUNDOFF)


def _mixture(parts: Iterable[tuple[float, Chances]]) -> Chances:
    weights, listed = zip(*parts, strict=True)
    failed = np.tensordot(weights, [part.failed for part in listed], 1)
    working = np.tensordot(weights, [part.working for part in listed], 1)
    return Chances(failed, working, max(part.rounding for part in listed) + (len(listed) + 2) * ROUNDOFF)


def _scaled(rate: float, times: Floats) -> Floats:
    return rate * times if rate else np.zeros(times.shape)


def _of_hazard(hazard: Floats, roundings: float) -> Chances:
    """`roundings` bounds the hazard's own relative error, which exp magnifies by the hazard."""
    largest = float(np.max(hazard, initial=1.0, where=hazard < _LARGEST_EXPONENT))
    return Chances(-np.expm1(-hazard), np.exp(-hazard), (roundings * largest + 4) * ROUNDOFF)


def _two_states(law: Glm, times: Floats) -> Chances:
    total = law.rate + law.repair_rate
    if not total:
        return _fixed(law.demand, times)
    settled = _of_hazard(total * times, 4)
    failed = law.demand * settled.working + law.rate / total * settled.failed
    working = (1 - law.demand) * settled.working + law.repair_rate / total * settled.failed
    return Chances(failed, working, settled.rounding + 6 * ROUNDOFF)


def _erlang(law: Erlang, times: Floats) -> Chances:
    """The two tails of a Poisson count. The one away from the mean is summed; the other is then at least a third."""
    phases, mean = law.phases, np.minimum(_scaled(law.rate, times), 1e300)
    early = mean < phases
    first = np.where(early, phases, phases - 1)
    powers = first * np.log(np.maximum(mean, 5e-324))
    logarithm = powers - mean - np.where(early, math.lgamma(phases + 1), math.lgamma(phases))
    term, tail, terms = np.where(mean > 0, np.exp(logarithm), 0.0), np.zeros(times.shape), 0
    while np.any(term > tail * 1e-20):  # the terms fall faster than geometrically
        tail, terms = tail + term, terms + 1
        term = term * np.where(early, mean / (phases + terms), max(phases - terms, 0) / np.maximum(mean, 1))
    size = float(np.max(np.abs(powers) + mean, initial=0.0, where=tail > 0)) + math.lgamma(phases + 1)
    rounding = 12 * (size + terms + phases) * ROUNDOFF
    return Chances(np.where(early, tail, 1 - tail), np.where(early, 1 - tail, tail), rounding)


def _log_normal(law: LogNormal, times: Floats) -> Chances:
    scores = (np.log(times) - law.mu) / (law.sigma * math.sqrt(2))
    tail = np.vectorize(math.erfc, otypes=[np.float64])
    score = float(np.max(np.abs(scores), initial=1.0, where=np.abs(scores) < 28))  # beyond, the tail is 0
    rounding = (16 * score * (score + abs(law.mu) / law.sigma) + 8) * ROUNDOFF
    return Chances(tail(-scores) / 2, tail(scores) / 2, rounding)


def _by_formula(event: BasicEvent, times: Floats) -> Chances:
    steps = event.law.steps if isinstance(event.law, TimeFormula) else built_in(event.law)
    assert steps is not None
    sides = np.empty((times.size, 2))
    for row, time in enumerate(times.reshape(-1).tolist()):
        try:
            sides[row] = evaluate(steps, time)
            if sides[row].min() < 0:
                raise Undefined(f"its value {sides[row, 0]:.6g} is not between 0 and 1")
        except Undefined as cause:
            message = f"event '{event.id}' has no probability at the time {time:g}: {cause}"
            raise ModelError.of("bad-expression", message, "check its expression", event.span) from None
    return Chances(sides[:, 0].reshape(times.shape), sides[:, 1].reshape(times.shape))
