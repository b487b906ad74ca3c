"""What can be asked of the core. A property is an expression whose leaves may be the values of queries."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from enum import Enum
from functools import lru_cache
from typing import Literal

from faultloom.metamodels.core.expressions import TRUE, Expr, Sort, nodes
from faultloom.metamodels.graphs import reachable


class Direction(Enum):
    """How choices are resolved."""

    MIN = "min"
    MAX = "max"

    @property
    def opposite(self) -> Direction:
        return Direction.MAX if self is Direction.MIN else Direction.MIN


class Side(Enum):
    """Whether a clocked command that is due exactly at the time asked has fired yet."""

    BEFORE = "before"
    AFTER = "after"


@dataclass(frozen=True, slots=True)
class Window:
    """A closed interval of time; of steps in a discrete model; or of an accumulated reward, if one is named."""

    lower: float = 0
    upper: float = math.inf
    reward: str | None = None


def joint_window(windows: Iterable[Window]) -> Window:
    """The times that lie in all the windows. It is empty if it ends before it begins."""
    every = [Window(), *windows]
    return Window(max(window.lower for window in every), min(window.upper for window in every))


def common_time(windows: Iterable[Window], *, discrete: bool) -> Window:
    """The one window of time or steps that these have in common."""
    time = joint_window(window for window in windows if window.reward is None)
    if not discrete:
        return time
    return Window(math.ceil(time.lower), math.floor(time.upper) if time.upper < math.inf else time.upper)


@dataclass(frozen=True, slots=True, kw_only=True)
class Query:
    """A number for each state. Conditions in it may hold `Value` leaves, which nests formulas."""

    side: Side = Side.AFTER

    def expressions(self) -> dict[str, Expr]:
        """What it reads in the states, by field."""
        return {field.name: value for field in fields(self) if isinstance(value := getattr(self, field.name), Expr)}

    def nested(self) -> list[Query]:
        """The queries whose values it reads directly."""
        return [value.query for value in values_in(*self.expressions().values())]

    def rewards(self) -> list[str]:
        """The ids of the rewards that it accumulates or is bounded by."""
        holders = [self, getattr(self, "window", None), *getattr(self, "windows", ())]
        return [reward for holder in holders if (reward := getattr(holder, "reward", None)) is not None]

    def bounds_a_reward(self) -> bool:
        return not hasattr(self, "reward") and bool(self.rewards())


@dataclass(frozen=True, slots=True, kw_only=True)
class Reach(Query):
    """The probability of `stay` until `goal`, with the goal met inside all the windows."""

    goal: Expr
    stay: Expr = TRUE
    windows: tuple[Window, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Always(Query):
    """The probability that `hold` is true throughout the window."""

    hold: Expr
    window: Window = Window()


@dataclass(frozen=True, slots=True, kw_only=True)
class Next(Query):
    """The probability that the next state satisfies `goal`, and is entered inside the window."""

    goal: Expr
    window: Window = Window()


@dataclass(frozen=True, slots=True, kw_only=True)
class TimeUntil(Query):
    """The expected time or number of steps until `goal`: infinite if it may be missed."""

    goal: Expr


@dataclass(frozen=True, slots=True, kw_only=True)
class RewardUntil(Query):
    """The expected reward until `goal`: infinite if it may be missed."""

    reward: str
    goal: Expr


@dataclass(frozen=True, slots=True, kw_only=True)
class Cumulative(Query):
    """The expected reward, impulses included, until `time`, which may be infinite."""

    reward: str
    time: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Instant(Query):
    """The expected value at `time` of a number, or the probability of a condition."""

    value: Expr
    time: float


@dataclass(frozen=True, slots=True, kw_only=True)
class LongRunMean(Query):
    """The long-run mean over time of a number, or the share of time of a condition."""

    value: Expr


@dataclass(frozen=True, slots=True, kw_only=True)
class LongRunReward(Query):
    """The long-run reward, impulses included, for each time unit or step."""

    reward: str


@dataclass(frozen=True, slots=True)
class Value(Expr):
    """The value of a query in the current state. Without a direction, a real choice is an error."""

    query: Query
    direction: Direction | None
    sort: Sort = Sort.REAL


Aggregate = Literal["value", "min", "max", "sum", "avg", "count", "forall", "exists"]


@dataclass(frozen=True, slots=True)
class Property:
    """An expression, aggregated over `states` (None: the initial ones). "value" needs them to agree."""

    name: str
    expr: Expr
    aggregate: Aggregate = "value"
    states: Expr | None = None

    def sees_every_state(self) -> bool:
        """Whether it may change when a state in which no time passes is added or left out."""
        return self.states is not None or any(query.nested() or isinstance(query, Next) for query in queries_in([self]))


def queries_in(properties: Iterable[Property]) -> list[Query]:
    """Every query of the properties, nested ones too."""
    found = values_in(*(expr for each in properties for expr in (each.expr, each.states) if expr is not None))
    return list(reachable((value.query for value in found), Query.nested))


def values_in(*roots: Expr) -> list[Value]:
    """The queries' values that the expressions read directly, without those nested inside them."""
    return list(dict.fromkeys(value for root in roots for value in _values_of(root)))


def _values_of(root: Expr) -> tuple[Value, ...]:
    return _values_below(root) if root.operands else (root,) if isinstance(root, Value) else ()


@lru_cache(maxsize=256)  # hundreds of time points ask about one condition
def _values_below(root: Expr) -> tuple[Value, ...]:
    return tuple(node for node in nodes(root) if isinstance(node, Value))
