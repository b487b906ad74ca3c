"""Confidence intervals from sums. Each is centred on its estimate, and as wide as its longer side needs."""

from __future__ import annotations

import math
from statistics import NormalDist

from faultloom.backends.estimates import Estimate
from faultloom.backends.native.simulation.sampling import RunSums

ENOUGH = 20  # informative runs, below which the normal law is not trusted
_TRIED = 10  # times that a path is expected to be taken, for the runs to speak for it
_ROUNDING = 1e-10  # relative; a smaller spread is no sign of chance


def binomial(hits: int, runs: int, confidence: float) -> Estimate:
    """Holds the exact interval of Clopper and Pearson."""
    from scipy.special import betainccinv, betaincinv

    tail, share = (1 - confidence) / 2, hits / runs
    lower = float(betaincinv(hits, runs - hits + 1, tail)) if hits else 0.0
    upper = float(betainccinv(hits + 1, runs - hits, tail)) if hits < runs else 1.0
    return Estimate(share, max(share - lower, upper - share))


def ratio_of(sums: RunSums, centre: float) -> float:
    """The estimate; the centre while no run has a y."""
    return sums.total / float(sums.moments[0, 1]) if sums.moments[0, 1] else centre


def _residual_sum(sums: RunSums, centre: float, power: int) -> float:
    shift = centre - ratio_of(sums, centre)
    return math.fsum(math.comb(power, k) * shift**k * sums.moments[power - k, k] for k in range(power + 1))


def informative_runs(sums: RunSums, centre: float) -> float:
    """The runs over their kurtosis: about the number of hits if those are few, and less if a few outweigh the rest."""
    if not sums.moments[0, 1] or not math.isfinite(sums.moments.sum()):
        return 0.0
    squares, fourths = (_residual_sum(sums, centre, power) for power in (2, 4))
    noise = (_ROUNDING * ratio_of(sums, centre)) ** 2 * sums.moments[0, 2] + _ROUNDING * sums.moments[2, 0]
    return squares * squares / fourths if squares > noise and fourths > 0 else 0.0


def normal(sums: RunSums, centre: float, confidence: float) -> Estimate:
    """The central limit interval, widened for skewness as the score interval of a count is. It may be infinite."""
    value, informative = ratio_of(sums, centre), informative_runs(sums, centre)
    if informative < ENOUGH:
        return Estimate(value, math.inf)
    quantile = -NormalDist().inv_cdf((1 - confidence) / 2)
    skew = quantile / (2 * math.sqrt(informative))
    deviation = math.sqrt(_residual_sum(sums, centre, 2)) / float(sums.moments[0, 1])
    unseen = abs(value) * _unseen_share(sums, confidence)
    return Estimate(value, quantile * deviation * (math.hypot(1, skew) + skew) + unseen)


def _unseen_share(sums: RunSums, confidence: float) -> float:
    """What a few hits would add that the biased runs lack, as their paths are too unlikely to have been tried."""
    heaviest = float(sums.heaviest[max(int(math.log2(sums.runs / _TRIED)), 0) :].max(initial=0))
    return -math.log((1 - confidence) / 2) * heaviest / sums.hit_weight if heaviest and sums.hit_weight else 0.0
