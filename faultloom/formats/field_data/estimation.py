"""From records of failures and survivals to a law."""

from __future__ import annotations

import math
from collections.abc import Sequence

from faultloom.metamodels.tree.lifetimes import Measured


def kaplan_meier(times: Sequence[float], failures: Sequence[float], survivors: Sequence[float]) -> Measured:
    """A part that is censored at a time was still at risk then. What outlives the last record has no known date."""
    import numpy as np

    dates, places = np.unique(times, return_inverse=True)
    failed, lost = np.bincount(places, failures), np.bincount(places, survivors)
    at_risk = (failed + lost)[::-1].cumsum()[::-1]
    dates, failed, lost, at_risk = (column[at_risk > 0] for column in (dates, failed, lost, at_risk))
    survival = np.cumprod((lost + np.append(at_risk[1:], 0.0)) / at_risk)
    masses = np.append(1.0, survival[:-1]) * failed / at_risk if lost.any() else failed / at_risk[0]
    beyond = ((float(dates[-1]), math.inf, float(survival[-1])),) if survival[-1] else ()
    return Measured(tuple(dates[failed > 0].tolist()), tuple(masses[failed > 0].tolist()), beyond)


def histogram(starts: Sequence[float], ends: Sequence[float], counts: Sequence[float]) -> Measured:
    """Nothing is assumed about where in its bin a failure came."""
    total = math.fsum(counts)
    bins = sorted((start, end, count / total) for start, end, count in zip(starts, ends, counts, strict=True) if count)
    points = [(end, share) for start, end, share in bins if start == end]
    ranges = tuple(each for each in bins if each[0] != each[1])
    return Measured(tuple(date for date, _ in points), tuple(share for _, share in points), ranges)
