"""Guaranteed bounds from part of a state space: what lies beyond it is taken once as the worst and once as the best."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultloom.backends.arrays import Mask
from faultloom.backends.bounds import Bounds
from faultloom.backends.native.evaluation import Evaluation
from faultloom.backends.native.exploration.explorer import PartialExplorer
from faultloom.backends.native.formulation import windows_of
from faultloom.backends.native.space import Explored
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr, Sort, Var, all_of, any_of, negation
from faultloom.metamodels.core.queries import Always, Query, Reach, TimeUntil, Value
from faultloom.metamodels.diagnostics import LimitExceeded
from faultloom.metamodels.settings import Settings

MOST_STATES = 2_000_000
_BEYOND = Var("\0beyond", Sort.BOOL)  # no model has this name


@dataclass(frozen=True)
class _WithFrontier(Explored):
    frontier: Mask

    def _leaf(self, node: Expr, part: slice) -> NDArray[Any]:
        return self.frontier[part] if node == _BEYOND else super()._leaf(node, part)


def _sides(query: Query) -> tuple[Query, Query | None] | None:
    """Queries on the part whose values lie below and above this one's on the whole; None above is infinity."""
    if isinstance(query, Reach) and not any(window.lower or window.reward for window in query.windows):
        return query, replace(query, goal=any_of([query.goal, _BEYOND]))
    if isinstance(query, Always) and not query.window.lower and not query.window.reward:
        return replace(query, hold=all_of([query.hold, negation(_BEYOND)])), query
    if isinstance(query, TimeUntil):
        return replace(query, goal=any_of([query.goal, _BEYOND])), None
    return None


def bounds_from_a_part(
    system: System, leaves: Sequence[Value], stop: Expr, settings: Settings, limit: LimitExceeded
) -> dict[Value, tuple[Bounds, int]]:
    """The values, if the part settles them within the tolerance. Otherwise `limit` is raised with the bounds."""
    sides = {leaf: pair for leaf in leaves if (pair := _sides(leaf.query))}
    if len(sides) < len(leaves) or not settings.uses("partial-exploration"):
        raise _advised(limit, "")
    observed = list(dict.fromkeys(expr for leaf in leaves for expr in leaf.query.expressions().values()))
    smaller = replace(settings, max_states=min(settings.max_states, MOST_STATES))
    space, expanded = PartialExplorer(system, smaller, observed=observed, stop=stop).explore_part()
    frontier = np.arange(space.size) >= expanded
    space = replace(space, valuations=_WithFrontier(**vars(space.valuations), frontier=frontier))
    asked = [Value(query, leaf.direction) for leaf, pair in sides.items() for query in pair if query]
    values = Evaluation(system, space, settings.tolerance / 8).values(asked, space.initial)
    found = {}
    for leaf, (below, above) in sides.items():
        lower = values[Value(below, leaf.direction)].lower
        found[leaf] = Bounds(lower, values[Value(above, leaf.direction)].upper if above else lower + np.inf)
    if all((each.upper <= each.lower * (1 + settings.tolerance)).all() for each in found.values()):
        return {leaf: (each, space.size) for leaf, each in found.items()}
    ranges = dict.fromkeys(f"{_describe(leaf.query)} in [{_outward(each, leaf.query)}]" for leaf, each in found.items())
    raise _advised(limit, f". Its first {space.size:,} states put {'; '.join(list(ranges)[:8])}")


def _describe(query: Query) -> str:
    if isinstance(query, TimeUntil):
        return "the mean time"
    return "the probability" + "".join(f" by {window.upper:g}" for window in windows_of(query) if window.upper < np.inf)


def _outward(bounds: Bounds, query: Query) -> str:
    """Widened by more than printing can round away."""
    most = np.inf if isinstance(query, TimeUntil) else 1.0
    return f"{bounds.lower[0] * (1 - 1e-7):.8g}, {min(bounds.upper[0] * (1 + 1e-7), most):.8g}"


def _advised(limit: LimitExceeded, bounds: str) -> LimitExceeded:
    more = "; or try --method simulate" + (", or a --tolerance that these bounds meet" if bounds else "")
    return LimitExceeded(
        replace(each, message=each.message + bounds, hint=each.hint + more) for each in limit.diagnostics
    )
