"""How much of a system must be explored to answer a query."""

from __future__ import annotations

from collections.abc import Iterable

from faultloom.backends.native.exploration.explorer import Explorer
from faultloom.backends.native.formulation import reward_named
from faultloom.backends.native.space import StateSpace
from faultloom.metamodels.core import queries
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import FALSE, Expr, any_of, negation
from faultloom.metamodels.core.queries import Query
from faultloom.metamodels.graphs import reachable
from faultloom.metamodels.settings import Settings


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
    every = reachable(asked, Query.nested)
    rewards = [name for query in every for name in query.rewards()]
    for name in rewards:
        reward_named(system, name)
    keep = stop is None or any(isinstance(query, queries.Next) for query in every)
    paths = [query for query in every if isinstance(query, queries.Reach | queries.Always) and not keep]
    observed = list(dict.fromkeys(expr for query in paths for expr in query.expressions().values()))
    explorer = Explorer(system, settings, observed=observed, stop=stop or FALSE, rewards=rewards, keep_vanishing=keep)
    return explorer.explore()
