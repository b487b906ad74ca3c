"""How much of a system must be explored to answer a query."""

from __future__ import annotations

from collections.abc import Iterable

from faultloom.backends.native.exploration import explore
from faultloom.backends.native.formulation import reward_named
from faultloom.backends.native.space import StateSpace
from faultloom.metamodels.core import queries
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import FALSE, Expr, any_of, negation
from faultloom.metamodels.core.queries import Query, values_in
from faultloom.metamodels.graphs import reachable
from faultloom.metamodels.settings import Settings


def with_nested(roots: Iterable[Query]) -> Iterable[Query]:
    return reachable(roots, lambda query: (leaf.query for leaf in values_in(*query.expressions().values())))


def stop_of(query: Query) -> Expr:
    """The states beyond which nothing changes the query's value at the start."""
    match query:
        case queries.Reach(goal=goal, stay=stay, windows=windows):
            return negation(stay) if any(window.lower > 0 for window in windows) else any_of([goal, negation(stay)])
        case queries.Always(hold=hold, window=window) if window.lower <= 0:
            return negation(hold)
        case queries.TimeUntil(goal=goal) | queries.RewardUntil(goal=goal):
            return goal
    return FALSE


def explore_for(system: System, asked: Iterable[Query], settings: Settings, stop: Expr | None) -> StateSpace:
    """A space on which the queries have their values at the start; with `stop` None, in every reachable state."""
    rewards: dict[str, None] = {}
    observed: dict[Expr, None] = {}
    keep_vanishing = stop is None
    for query in with_nested(asked):
        rewards |= dict.fromkeys(query.rewards())
        keep_vanishing |= isinstance(query, queries.Next)
        if isinstance(query, queries.Reach | queries.Always):
            observed |= dict.fromkeys(query.expressions().values())
    for name in rewards:
        reward_named(system, name)
    return explore(
        system,
        settings,
        observed=[] if keep_vanishing else list(observed),
        stop=stop or FALSE,
        rewards=list(rewards),
        keep_vanishing=keep_vanishing,
    )
