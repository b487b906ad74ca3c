"""The mean time to failure of an unrepairable tree, as the integral of its survival function R.

Its chain makes at most D jumps, so at a complex time |R(z)| ≤ (|z| / Re z)^D · R(Re z). That bounds the error of
Gauss quadrature on each panel (Trefethen, Approximation Theory and Approximation Practice, theorem 19.3), and lets the
panels grow geometrically. From any state that has not failed, at most D over the slowest rate remains.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.metamodels.tree.common_cause import Shock
from faultloom.metamodels.tree.elements import BasicEvent, RateDependency
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.laws import Erlang, HyperErlang
from faultloom.metamodels.tree.maintenance_checks import most_phases

_POINTS = 12
_ELLIPSE = 4.0  # the sum of its half-axes, for a panel of half-width 1
_WIDE, _HIGH = (_ELLIPSE + 1 / _ELLIPSE) / 2, (_ELLIPSE - 1 / _ELLIPSE) / 2
_GROWTH = 1e4  # the most that |R| may exceed R(Re z) by, inside a panel's ellipse
_PANEL_ERROR = 64 / 15 * _GROWTH * _ELLIPSE ** (2 - 2 * _POINTS) / (_ELLIPSE**2 - 1)  # times half-width times R
_ROUNDING = 1e-13


@dataclass(frozen=True)
class RateBounds:
    jumps: int
    fastest: float  # no state is left faster
    slowest: float  # nor slower, unless never


def rate_bounds(tree: FaultTree) -> RateBounds:
    """For a tree that is a finite chain without cycles."""
    jumps, fastest, slowest = 0, 0.0, math.inf
    for event in tree.all(BasicEvent):
        law = event.law
        branches = (
            [b for _, b in law.branches] if isinstance(law, HyperErlang) else [law] if isinstance(law, Erlang) else []
        )
        if rates := [branch.rate for branch in branches if branch.rate]:
            links = [user for user in tree.users[event.id] if isinstance(user, RateDependency)]
            factors = [event.dormancy, *(link.factor for link in links if event.id in link.dependents)]
            jumps += most_phases(event)
            fastest += max(rates) * math.prod(factor for factor in factors if factor > 1)
            slowest = min(slowest, min(rates) * math.prod(factor for factor in factors if 0 < factor < 1))
    for shock in tree.all(Shock):
        if shock.rate:
            jumps, fastest, slowest = jumps + len(shock.events), fastest + shock.rate, min(slowest, shock.rate)
    return RateBounds(jumps, fastest, slowest)


def integrate(
    survival: Callable[[Sequence[float]], Floats], rates: RateBounds, tolerance: float
) -> tuple[float, float]:
    """Bounds on the integral of a survival function that tends to 0. It returns its lower and upper bounds."""
    slope = min(math.sqrt(math.expm1(2 * math.log(_GROWTH) / rates.jumps)), 4.0)  # of the sector that ellipses stay in
    half = slope / (_HIGH + slope * _WIDE)  # of a panel whose centre is 1
    nodes, weights = np.polynomial.legendre.leggauss(_POINTS)
    times, uppers = np.zeros(1), np.ones(1)
    bounds, slack = np.zeros(2), 0.0
    end, horizon = 0.0, 256 / rates.fastest
    while True:
        edges = [end]
        while edges[-1] < horizon:  # on the first panel, |R(z)| ≤ exp(2 · fastest · |z|) is the bound
            edges.append(edges[-1] * (1 + half) / (1 - half) or 2 / rates.fastest)
        end = edges[-1]
        halves = np.diff(edges) / 2
        centres = edges[:-1] + halves
        dates = (centres[:, None] + halves[:, None] * nodes).ravel()
        values = survival(dates.tolist())
        bounds += values @ np.outer(halves, weights).ravel()
        times, uppers = np.append(times, dates), np.append(uppers, values[1])
        before_ellipse = np.searchsorted(times, np.maximum(centres - _WIDE * halves, 0), side="right") - 1
        slack += _PANEL_ERROR * float(halves @ uppers[before_ellipse])
        last, remaining = float(uppers[-1]), rates.jumps / rates.slowest
        wanted = tolerance / 8 * bounds[1] / remaining
        if last <= wanted or last < 1e-250 or end > 1e290:
            return bounds[0] * (1 - _ROUNDING) - slack, bounds[1] * (1 + _ROUNDING) + slack + last * remaining
        horizon = end * (min(max(math.log(wanted) / math.log(last), 1.1), 32) if last < 0.99 else 32)
