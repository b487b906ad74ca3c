"""Expressions and properties as JANI's JSON."""

from __future__ import annotations

import math
from itertools import islice
from typing import Any

from faultloom.formats.core_writing import Writer
from faultloom.formats.names import Names
from faultloom.metamodels.core import queries
from faultloom.metamodels.core.automata import ModelType, System
from faultloom.metamodels.core.expressions import (
    Apply,
    Const,
    Expr,
    Op,
    Sort,
    Var,
    as_condition,
    as_number,
    fold,
    nodes,
)
from faultloom.metamodels.core.queries import Direction, Property, Value, Window, common_time, values_in
from faultloom.metamodels.diagnostics import Unsupported

Json = Any

_SYMBOLS = {Op.AND: "∧", Op.OR: "∨", Op.NOT: "¬", Op.NE: "≠", Op.LE: "≤", Op.GE: "≥"}
_FILTERS = {"value": "values", "forall": "∀", "exists": "∃"}
_LONGEST_INLINE = 16  # nodes of a condition in a property
_LARGEST_RATE, _DEEPEST_RATE = 10_000, 100  # nodes, of a rate that is written without functions


class JaniExpressions:
    """Also gathers the transient variables: those for labels and rewards, and those that the properties need."""

    def __init__(self, system: System, names: Names) -> None:
        self.system = system
        self.names = names
        self.write: Writer[Json] = Writer(system, names, self._spell, _call)
        self.transients: dict[str, tuple[Expr, str]] = {}  # the value in a state, and a comment
        for label, condition in system.labels.items():
            self.transients[names(label, "label")] = as_condition(condition), f"label {label}"
        self._labels = {condition: name for name, (condition, _) in self.transients.items()}
        for reward in system.rewards:
            self.transients[names(reward.id, "reward")] = as_number(reward.state), f"reward {reward.label or reward.id}"
        self._measured: dict[Expr, str] = {}
        self._accumulate = ["steps", "exit" if system.type.discrete else "time"]

    def _spell(self, node: Expr, parts: list[Json]) -> Json:
        if isinstance(node, Const):
            return node.value
        if isinstance(node, Var):
            return self.names(node.id)
        assert isinstance(node, Apply)
        op = _SYMBOLS.get(node.op, node.op.value)
        match node.op:
            case Op.ITE:
                return {"op": op, "if": parts[0], "then": parts[1], "else": parts[2]}
            case Op.EXP:  # Storm has no exp
                return {"op": "pow", "left": math.e, "right": parts[0]}
            case Op.LN:
                return {"op": "log", "left": parts[0], "right": math.e}
        if len(parts) == 1:
            return {"op": op, "exp": parts[0]}
        while len(parts) > 1:  # pairwise, so that a long chain is not deep
            pairs = [
                {"op": op, "left": left, "right": right} for left, right in zip(parts[::2], parts[1::2], strict=False)
            ]
            parts = pairs + parts[2 * len(pairs) :]
        return parts[0]

    def rate(self, expr: Expr) -> Json:
        """Without functions, which Storm does not read in a rate, unless it would be huge."""

        def extent(_: Expr, parts: list[tuple[int, int]]) -> tuple[int, int]:
            return 1 + sum(size for size, _ in parts), 1 + max((depth for _, depth in parts), default=0)

        size, depth = fold(plain := self.write.sorted(as_number(expr)), extent)
        return fold(plain, self._spell) if size <= _LARGEST_RATE and depth <= _DEEPEST_RATE else self.write(plain)

    def property(self, named: Property) -> Json:
        states = {"op": "initial"} if named.states is None else self._formula(named.states)
        function = _FILTERS.get(named.aggregate, named.aggregate)
        values = self._scaled(named.expr) or self._formula(named.expr)
        return {"name": named.name, "expression": {"op": "filter", "fun": function, "states": states, "values": values}}

    def _scaled(self, expr: Expr) -> Json:
        """A total over a constant as the total of a scaled reward, since Storm does no arithmetic on results."""
        if (parts := scaled_total(expr)) is None:
            return None
        written = self._value(parts[0])
        return written | {"exp": {"op": "/", "left": written["exp"], "right": parts[1]}}

    def _formula(self, expr: Expr) -> Json:
        return self.write.formula(expr, self._atom, self._value)

    def _atom(self, expr: Expr) -> Json:
        """Properties call no function, which not every tool allows there."""
        if isinstance(expr, Const):
            return expr.value
        if expr not in self._labels and len(list(islice(nodes(expr), _LONGEST_INLINE))) < _LONGEST_INLINE:
            return fold(self.write.sorted(expr), self._spell)
        return self._transient(expr, self._labels, "condition") if expr.sort is Sort.BOOL else self._number(expr)

    def _number(self, expr: Expr) -> Json:
        if values_in(expr):
            return self._formula(as_number(expr))
        return self._transient(as_number(expr), self._measured, "quantity")

    def _transient(self, expr: Expr, known: dict[Expr, str], stem: str) -> str:
        if expr not in known:
            known[expr] = self.names.fresh(stem)
            self.transients[known[expr]] = expr, f"a {stem} that a property reads"
        return known[expr]

    def _value(self, value: Value) -> Json:
        if value.direction is None and self.system.type in (ModelType.MDP, ModelType.MA):
            message = "JANI has no query without min or max, and this model may have choices"
            raise Unsupported.of("no-direction", message, "ask for the minimum or the maximum")
        letter, body = self._query(value.query)
        return {"op": letter + (value.direction or Direction.MIN).value, **body}

    def _query(self, query: queries.Query) -> tuple[str, dict[str, Json]]:
        discrete = self.system.type.discrete
        instant = "step-instant" if discrete else "time-instant"
        match query:
            case queries.Reach(goal=goal, stay=stay, windows=windows):
                return "P", {"exp": self._until(self._formula(stay), goal, windows)}
            case queries.Always(hold=hold, window=window):
                return "P", {"exp": {"op": "G", "exp": self._formula(hold), **self._bounds((window,))}}
            case queries.Next(goal=goal, window=window):
                if discrete and not window.lower <= 1 <= window.upper:
                    return "P", {"exp": {"op": "F", "exp": False}}
                timing = () if discrete else (window,)
                return "P", {"exp": self._until(True, goal, timing) | {"step-bounds": {"lower": 1, "upper": 1}}}
            case queries.TimeUntil(goal=goal):
                return "E", {"exp": 1, "accumulate": ["steps" if discrete else "time"], "reach": self._formula(goal)}
            case queries.RewardUntil(reward=reward, goal=goal):
                return "E", self._earning(reward) | {"reach": self._formula(goal)}
            case queries.Cumulative(reward=reward, time=time):
                return "E", self._earning(reward) | ({instant: self._date(time)} if time < math.inf else {})
            case queries.Instant(value=value, time=time):
                if value.sort is Sort.BOOL and not discrete and time > 0:
                    return "P", {"exp": self._until(True, value, (Window(time, time),))}  # which Storm solves best
                return "E", {"exp": self._number(value), instant: self._date(time)}
            case queries.LongRunMean(value=value):
                if value.sort is Sort.BOOL:
                    return "S", {"exp": self._formula(value)}
                # By default JANI adds the value after each step too. Only a transient variable is 0 there.
                only_states = {"accumulate": self._accumulate[1:]} if values_in(value) else {}
                return "S", {"exp": self._number(value), **only_states}
        assert isinstance(query, queries.LongRunReward)
        return "S", self._earning(query.reward)

    def _earning(self, reward: str) -> dict[str, Json]:
        return {"exp": self.names(reward, "reward"), "accumulate": self._accumulate}

    def _date(self, time: float) -> float:
        return math.floor(time) if self.system.type.discrete else time

    def _until(self, stay: Json, goal: Expr, windows: tuple[Window, ...]) -> dict[str, Json]:
        return {"op": "U", "left": stay, "right": self._formula(goal), **self._bounds(windows)}

    def _bounds(self, windows: tuple[Window, ...]) -> dict[str, Json]:
        bounds: dict[str, Json] = {}
        time = common_time(windows, discrete=self.system.type.discrete)
        if time != Window():
            bounds["step-bounds" if self.system.type.discrete else "time-bounds"] = _interval(time)
        earned = [
            self._earning(each.reward) | {"bounds": _interval(each)} for each in windows if each.reward is not None
        ]
        return bounds | ({"reward-bounds": earned} if earned else {})


def scaled_total(expr: Expr) -> tuple[Value, float] | None:
    """The total and the positive constant, if the expression is their quotient."""
    match expr:
        case Apply(op=Op.DIV, operands=(Value(query=queries.Cumulative()) as earned, Const(value=divisor))):
            return (earned, divisor) if divisor > 0 else None
    return None


def _interval(window: Window) -> dict[str, float]:
    ends = {"lower": window.lower} if window.lower > 0 or window.upper == math.inf else {}
    ends |= {"upper": window.upper} if window.upper < math.inf else {}
    return {end: int(value) if value == int(value) and value < 2**31 else value for end, value in ends.items()}


def _call(name: str) -> Json:
    return {"op": "call", "function": name, "args": []}
