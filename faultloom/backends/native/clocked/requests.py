"""A query as a quantity of runs that may end, taken at a moment or over all time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from faultloom.backends.native.clocked.bookkeeping import WINDOW
from faultloom.backends.native.clocked.chains import Quantity
from faultloom.backends.native.clocked.dates import Moment, moment
from faultloom.backends.native.clocked.embedded import Horizon
from faultloom.backends.native.clocked.refusals import APPROXIMATE
from faultloom.backends.native.formulation import reward_named
from faultloom.metamodels.core import queries
from faultloom.metamodels.core.automata import Automaton, Branch, Clocked, System, Variable
from faultloom.metamodels.core.expressions import FALSE, ONE, TRUE, Expr, Sort, Var, all_of, const, negation
from faultloom.metamodels.core.queries import Query, Side, Window, joint_window
from faultloom.metamodels.diagnostics import Unsupported

_OPEN = Var(WINDOW, Sort.BOOL)


@dataclass(frozen=True)
class Stopping:
    """When runs end. Requests about the same runs are answered together."""

    goal: Expr = FALSE
    failure: Expr = FALSE
    opening: float = 0  # the time at which `_OPEN` comes true, if it is not 0

    def of(self, system: System) -> System:
        """The opening of a window is one more clock. It fires first, so all states of that instant are inside."""
        if not self.opening:
            return system
        opens = Clocked(
            id="the start of the time window",
            guard=negation(_OPEN),
            delay=const(self.opening),
            branches=(Branch(updates=((_OPEN.id, TRUE),)),),
        )
        automata = (Automaton(id=_OPEN.id, commands=(opens,)), *system.automata)
        return replace(system, variables=(*system.variables, Variable(id=_OPEN.id, sort=Sort.BOOL)), automata=automata)


@dataclass(frozen=True)
class Request:
    stopping: Stopping
    quantity: Quantity
    when: Moment | Horizon


def request_for(system: System, query: Query) -> Request:
    if query.nested():
        raise unsupported(system, "a nested query")
    match query:
        case queries.Reach():
            return _reach(query, _common(system, query.windows))
        case queries.Always():
            return _always(query, _common(system, (query.window,)))
        case queries.TimeUntil():
            return Request(Stopping(query.goal), Quantity(ONE), Horizon.UNTIL_HIT)
        case queries.RewardUntil():
            return Request(Stopping(query.goal), _total(system, query.reward), Horizon.UNTIL_HIT)
        case queries.Cumulative():
            return Request(Stopping(), _total(system, query.reward), _when(query.time, query.side, Horizon.FOR_EVER))
        case queries.Instant():
            return Request(Stopping(), Quantity(query.value, accrues=False), moment(query.time, query.side))
        case queries.LongRunMean():
            return Request(Stopping(), Quantity(query.value), Horizon.LONG_RUN)
        case queries.LongRunReward():
            return Request(Stopping(), _total(system, query.reward), Horizon.LONG_RUN)
    raise unsupported(system, "this kind of query")


def unsupported(system: System, what: str) -> Unsupported:
    message = f"{what} cannot be solved for a model with fixed delays"
    return Unsupported.of("query-with-delays", message, APPROXIMATE, system.span)


def _reach(query: queries.Reach, window: Window) -> Request:
    when = _when(window.upper, query.side, Horizon.HIT)
    if window.lower > window.upper:
        return Request(Stopping(), Quantity(), moment(0, Side.BEFORE))
    if window.lower == window.upper > 0 and query.side is Side.BEFORE:
        return Request(Stopping(failure=negation(query.stay)), Quantity(query.goal, accrues=False), when)
    goal = all_of([_OPEN, query.goal]) if window.lower else query.goal
    return Request(Stopping(goal, negation(query.stay), window.lower), Quantity(on_hit=1.0), when)


def _always(query: queries.Always, window: Window) -> Request:
    when = _when(window.upper, query.side, Horizon.NO_HIT)
    if window.lower > window.upper:
        return Request(Stopping(), Quantity(ONE, accrues=False), moment(0, Side.BEFORE))
    if window.lower == window.upper > 0 and query.side is Side.BEFORE:
        return Request(Stopping(), Quantity(query.hold, accrues=False), when)
    broken = all_of([_OPEN, negation(query.hold)]) if window.lower else negation(query.hold)
    return Request(Stopping(broken, FALSE, window.lower), Quantity(ONE, accrues=False), when)


def _common(system: System, windows: tuple[Window, ...]) -> Window:
    if any(window.reward is not None for window in windows):
        raise unsupported(system, "a bound on a reward")
    return joint_window(windows)


def _when(time: float, side: Side, otherwise: Horizon) -> Moment | Horizon:
    return moment(time, side) if time < math.inf else otherwise


def _total(system: System, name: str) -> Quantity:
    return Quantity(reward_named(system, name), reward=name)
