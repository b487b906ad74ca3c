"""From records of failures and survivals to a law."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate

from faultloom.metamodels.lifetimes import Measured


def kaplan_meier(times: Sequence[float], failures: Sequence[float], survivors: Sequence[float]) -> Measured:
    """A part that is censored at a time was still at risk then. What outlives the last record has no known date."""
    failed: dict[float, float] = {}
    for time, count in zip(times, failures, strict=True):
        failed[time] = failed.get(time, 0.0) + count
    if not any(survivors):
        total, dates = math.fsum(failures), sorted(time for time, count in failed.items() if count)
        return Measured(tuple(dates), tuple([failed[time] / total for time in dates]))
    lost = dict.fromkeys(failed, 0.0)
    for time, count in zip(times, survivors, strict=True):
        lost[time] += count
    dates = sorted(time for time in failed if failed[time] or lost[time])
    later = [0.0, *accumulate(failed[time] + lost[time] for time in reversed(dates))]
    masses, survival = {}, 1.0
    for time, beyond in zip(dates, reversed(later[:-1]), strict=True):
        at_risk = failed[time] + lost[time] + beyond
        if failed[time]:
            masses[time] = survival * failed[time] / at_risk
            survival *= (lost[time] + beyond) / at_risk
    return Measured(tuple(masses), tuple(masses.values()), ((dates[-1], math.inf, survival),) if survival else ())


def histogram(starts: Sequence[float], ends: Sequence[float], counts: Sequence[float]) -> Measured:
    """Nothing is assumed about where in its bin a failure came."""
    total = math.fsum(counts)
    bins = sorted((start, end, count / total) for start, end, count in zip(starts, ends, counts, strict=True) if count)
    points = [(end, share) for start, end, share in bins if start == end]
    ranges = tuple(each for each in bins if each[0] != each[1])
    return Measured(tuple(date for date, _ in points), tuple(share for _, share in points), ranges)
