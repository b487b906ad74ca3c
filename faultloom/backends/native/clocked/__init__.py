"""The solver for systems with fixed delays. docs/fixed-delays.md describes its methods and their limits."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from faultloom.backends.bounds import NEGLIGIBLE, Bounds
from faultloom.backends.estimates import Estimate
from faultloom.backends.native.clocked import refusals
from faultloom.backends.native.clocked.embedded import Horizon
from faultloom.backends.native.clocked.requests import Request, Stopping, request_for, unsupported
from faultloom.backends.native.clocked.snapshots import distribution_at
from faultloom.backends.native.clocked.solver import Distribution, Solver
from faultloom.backends.native.evaluation import Undecided, estimate_from, over_leaves, undecided
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr, Sort, value_of
from faultloom.metamodels.core.queries import Always, Instant, LongRunMean, Property, Query, Reach, values_in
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
