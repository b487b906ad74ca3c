"""The distribution at one time, from which other runs can start."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from faultloom.backends.bounds import ROUNDOFF, TINY
from faultloom.backends.native.clocked import refusals
from faultloom.backends.native.clocked.bookkeeping import OFF, Clock
from faultloom.backends.native.clocked.dates import exact, moment
from faultloom.backends.native.clocked.requests import Stopping
from faultloom.backends.native.clocked.solver import Distribution, Solver
from faultloom.backends.native.clocked.sweep import Part
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.queries import Side
from faultloom.metamodels.settings import Settings


def distribution_at(
    system: System, time: float, settings: Settings, *, start: Distribution | None = None
) -> tuple[Distribution, list[str]]:
    """The distribution once the clocks due then have fired, and the names of the clocks that are under way.

    The times left on those are not part of it, so a run that starts from it does not simply continue this one.
    """
    solver = Solver(system, settings, Stopping(), (), start)
    _, method = solver.at([moment(time, Side.AFTER)], keep=True)
    relative, absolute = method.errors
    absolute += start.absolute if start else 0.0
    if relative + absolute > settings.tolerance:
        raise refusals.too_much(f"the distribution at the time {time:g} misses the tolerance")
    names = [variable.id for variable in system.variables]
    merged: dict[tuple[int, ...], float] = defaultdict(float)
    under_way: dict[str, float] = defaultdict(float)
    for part in method.distributions[0]:
        columns = np.array([part.states.column(name) for name in names]).reshape(len(names), len(part.states))
        for valuation, mass in zip(columns.T.tolist(), part.masses.tolist(), strict=True):
            if mass or part.timers is None:  # the power series may round a small probability to 0
                merged[tuple(valuation)] += max(mass, TINY)
        for clock, mass in _under_way(part, solver.phases.clocks):
            under_way[clock.name] += mass
    noticeable = [name for name, mass in under_way.items() if mass > absolute]
    absolute += 2 * sum(mass for name, mass in under_way.items() if name not in noticeable)
    ranked = sorted(merged.items(), key=lambda pair: (-pair[1], pair[0]))
    entries = [(mass, dict(zip(names, valuation, strict=True))) for valuation, mass in ranked]
    return Distribution(entries, relative + len(method.distributions[0]) * ROUNDOFF, absolute), noticeable


def _under_way(part: Part, clocks: list[Clock]) -> Iterator[tuple[Clock, float]]:
    """For each clock, the probability that it runs with another time left than a fresh start would give it."""
    for number, clock in enumerate(clocks):
        running = part.states.column(clock.status.id) != OFF
        if part.timers is not None:
            delays = part.states.numbers(clock.command.delay)
            fresh = [
                each for each in np.unique(delays[np.isfinite(delays)]) if exact(float(each)) == part.timers[number]
            ]
            running &= ~np.isin(delays, fresh)
        yield clock, float(part.masses[running].sum())
