"""The solver for systems with fixed delays. docs/fixed-delays.md describes its methods and their limits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from faultloom.backends.bounds import NEGLIGIBLE, ROUNDOFF, TINY, Bounds
from faultloom.backends.estimates import Estimate
from faultloom.backends.native.clocked import refusals
from faultloom.backends.native.clocked.bookkeeping import OFF, Clock
from faultloom.backends.native.clocked.dates import exact, moment
from faultloom.backends.native.clocked.embedded import Horizon
from faultloom.backends.native.clocked.requests import Request, Stopping, request_for, unsupported
from faultloom.backends.native.clocked.solver import Distribution, Solver
from faultloom.backends.native.clocked.sweep import Part
from faultloom.backends.native.evaluation import Undecided, estimate_from, over_leaves, undecided
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr, Sort, value_of
from faultloom.metamodels.core.queries import Always, Instant, LongRunMean, Property, Query, Reach, Side, values_in
from faultloom.metamodels.settings import Settings

__all__ = ["Distribution", "distribution_at", "solve"]


def solve(
    system: System, properties: Sequence[Property], settings: Settings, *, start: Distribution | None = None
) -> list[Estimate]:
    """The value of each property, from the initial state or from `start`, in which every clock starts afresh.

    The system need not have a clock. It must leave no real choice, so minimum and maximum are the same.
    """
    if any(each.states is not None for each in properties):
        raise unsupported(system, "a filter over states")
    requested = {leaf: request_for(system, leaf.query) for leaf in values_in(*(each.expr for each in properties))}
    groups: dict[tuple[Stopping, bool], list[Request]] = defaultdict(list)
    for request in dict.fromkeys(requested.values()):
        groups[request.stopping, isinstance(request.when, Horizon)].append(request)
    found: dict[Request, tuple[Bounds, int, str]] = {}
    for requests in groups.values():
        found |= _answer(system, settings, requests, start)
    initial = {each.id: each.initial for each in system.variables if each.initial is not None and start is None}

    def plain(expr: Expr) -> Bounds:
        if (value := value_of(expr, initial)) is None:
            raise unsupported(system, "a property that has no single value at the start")
        return Bounds.exact(np.array([value]))

    estimates = []
    for each in properties:
        answers = {leaf: found[requested[leaf]] for leaf in values_in(each.expr)}
        leaves = {leaf: _in_range(leaf.query, bounds) for leaf, (bounds, _, _) in answers.items()}
        bounds = over_leaves(each.expr, leaves, plain)[0]
        if each.expr.sort is Sort.BOOL and bounds.lower != bounds.upper:
            raise undecided([leaf[0] for leaf in leaves.values()], f" in '{each.name}'")
        states = max((states for _, states, _ in answers.values()), default=1)
        try:
            estimates.append(estimate_from(bounds, settings.tolerance, each.name, states))
        except Undecided as error:
            if cause := max((hint for _, _, hint in answers.values()), default=""):
                raise refusals.too_much(f"{cause}, and {error.diagnostics[0].message}") from None
            raise
    return estimates


def _in_range(query: Query, bounds: Bounds) -> Bounds:
    """Rounding must not take a probability beyond 0 or 1."""
    share = isinstance(query, Instant | LongRunMean) and query.value.sort is Sort.BOOL
    if share or isinstance(query, Reach | Always):
        return Bounds(bounds.lower.clip(0, 1), bounds.upper.clip(0, 1))
    return bounds


def _answer(
    system: System, settings: Settings, requests: Sequence[Request], start: Distribution | None
) -> dict[Request, tuple[Bounds, int, str]]:
    """For requests about the same runs: the bounds, the number of states met, and why the bounds may be wide."""
    parts, solver = _parts(system, settings, requests, start)
    found = {request: gained if lost is None else gained + -lost for request, (gained, lost) in parts.items()}
    if start and start.absolute > NEGLIGIBLE:
        # Wherever the start's misplaced probability lies, it earns less than all its valuations do together.
        count = len(start.entries)
        evenly = Distribution([(1 / count, valuation) for _, valuation in start.entries])
        for request, (gained, lost) in _parts(system, settings, requests, evenly)[0].items():
            most = gained.upper if lost is None else gained.upper + lost.upper
            found[request] = found[request].widened(0, np.where(most < np.inf, start.absolute * count * most, 0))
    return {request: (bounds, max(solver.phases.states_seen, 1), solver.hint) for request, bounds in found.items()}


def _parts(
    system: System, settings: Settings, requests: Sequence[Request], start: Distribution | None
) -> tuple[dict[Request, tuple[Bounds, Bounds | None]], Solver]:
    """For each request what its quantity adds, and what it takes away, if anything."""
    quantities = list(dict.fromkeys(request.quantity for request in requests))
    solver = Solver(system, settings, requests[0].stopping, quantities, start)
    moments = sorted({request.when for request in requests if not isinstance(request.when, Horizon)})
    table = solver.at(moments)[0] if moments else None
    rows = {each: row for row, each in enumerate(moments)}
    found = {}
    for request in requests:
        quantity = quantities.index(request.quantity)
        if isinstance(request.when, Horizon):
            found[request] = solver.unbounded(request.when, quantity)
        elif table:
            gained, lost = (table[rows[request.when], [2 * quantity + sign]] for sign in (0, 1))
            found[request] = gained, lost if lost.upper.any() else None
    return found, solver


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
