"""JANI properties as the core's queries."""

from __future__ import annotations

import math
from dataclasses import replace

from faultloom.formats import operators
from faultloom.formats.jani.declarations import stray_keys
from faultloom.formats.jani.expressions import Scope, Term, unsupported_operator
from faultloom.formats.jani.network import Earning, Network
from faultloom.formats.json_source import JsonObject
from faultloom.formats.operators import condition, number
from faultloom.formats.trampoline import Task
from faultloom.metamodels.core import queries
from faultloom.metamodels.core.expressions import ONE, TRUE, ZERO, Const, Expr, Sort, total
from faultloom.metamodels.core.queries import Aggregate, Direction, Property, Query, Value, Window
from faultloom.metamodels.diagnostics import ModelError, Unsupported, suggestion

_AGGREGATES: dict[str, Aggregate] = {"values": "value", "∀": "forall", "∃": "exists"}
_AGGREGATES |= {"min": "min", "max": "max", "sum": "sum", "avg": "avg", "count": "count"}
_PATHS = ("U", "F", "G", "W", "R")
_OTHER_LOGICS = dict.fromkeys((*_PATHS, "X"), "LTL") | {"∀": "CTL", "∃": "CTL", "Multi": "multi", "multi": "multi"}


def _unsupported(what: str) -> Unsupported:
    return operators.unsupported(what, "ask a PRISM-style query with --property")


def _only(node: JsonObject, keys: str) -> None:
    """In a property, any other key may be a misspelt or misplaced bound."""
    for key in stray_keys(node, keys):
        hint = suggestion(key, keys.split(), f"the keys here are {', '.join(keys.split())}")
        raise ModelError.of("unknown-key", f"the key '{key}' is not known here", hint, node.span(key))


class PropertyReader:
    def __init__(self, network: Network, scope: Scope, initial: Expr) -> None:
        self.network = network
        self.scope = replace(scope, other_operators=self._operator)
        self.initial = initial
        self.discrete = network.type.discrete
        self.name = ""  # of the property being read

    def read(self, definition: JsonObject) -> Property:
        name, body = definition.need("name", str), definition.any("expression")
        self.name = name
        if not isinstance(body, JsonObject) or body.get("op") != "filter":
            return Property(name, self.network.in_state(self.scope.scalar(definition, "expression")))
        _only(body, "op fun values states")
        function = body.need("fun", str)
        if function not in _AGGREGATES:
            raise _unsupported(f"the filter function '{function}'")
        values = self.network.in_state(self.scope.scalar(body, "values"))
        if function != "values":
            (condition if function in ("count", "∀", "∃") else number)(values, f"what the filter '{function}' takes")
        states = condition(self.network.in_state(self.scope.scalar(body, "states")), "the states of a filter")
        initial = isinstance(body["states"], JsonObject) and body["states"].get("op") == "initial"
        return Property(name, values, _AGGREGATES[function], None if initial else states)

    def _operator(self, node: JsonObject, scope: Scope) -> Task[Term]:
        op = node["op"]
        if op in ("initial", "deadlock"):
            return self.initial if op == "initial" else self.network.deadlock()
        if op in _OTHER_LOGICS:
            raise operators.other_logic(_OTHER_LOGICS[op], op)
        readers = {"P": self._probability, "E": self._expectation, "S": self._long_run}
        if op[:1] not in readers or op[1:] not in ("min", "max"):
            raise unsupported_operator(op)
        return (yield from readers[op[0]](node, Direction(op[1:])))

    def _warn(self, node: JsonObject, message: str, hint: str) -> None:
        self.network.declared.warn("doubtful-property", f"property '{self.name}': {message}", hint, node.span())

    def _time_as_steps(self, node: JsonObject, key: str) -> None:
        if self.discrete and key in node:
            message = f"this {self.network.type.name} has no time, so '{key}' counts steps, as in Storm"
            self._warn(node, message, f"write '{key.replace('time', 'step')}'")

    def _condition(self, holder: JsonObject, key: str) -> Task[Expr]:
        return self.network.in_state(condition((yield self.scope.read_scalar(holder, key)), f"'{key}'"))

    def _constant(self, holder: JsonObject, key: str, default: float) -> float:
        return operators.bound(self.scope.scalar(holder, key), holder.span(key)) if key in holder else default

    def _probability(self, node: JsonObject, direction: Direction) -> Task[Expr]:
        _only(node, "op exp")
        path = node.any("exp")
        if not isinstance(path, JsonObject) or (op := path.need("op", str)) not in _PATHS:
            raise operators.other_logic("LTL")
        _only(path, f"op {'exp' if op in 'FG' else 'left right'} time-bounds step-bounds reward-bounds")
        self._time_as_steps(path, "time-bounds")
        left = TRUE if op in "FG" else (yield self._condition(path, "left"))
        right = yield self._condition(path, "exp" if op in "FG" else "right")
        is_next = op in "UF" and left == TRUE and not self.discrete and self._is_next(path)
        windows = self._windows(path, skip_steps=is_next)
        return operators.path_probability("X" if is_next else op, left, right, windows, direction)

    def _is_next(self, path: JsonObject) -> bool:
        steps = path.get("step-bounds")
        return isinstance(steps, dict) and steps == {"lower": 1, "upper": 1} and "reward-bounds" not in path

    def _windows(self, path: JsonObject, *, skip_steps: bool) -> list[Window | None]:
        found = []
        if "time-bounds" in path:
            found.append(self._window(path.need("time-bounds", JsonObject), None))
        if "step-bounds" in path and not skip_steps:
            steps = None if self.discrete else self.network.reward("steps", Earning(step=ONE))
            found.append(self._window(path.need("step-bounds", JsonObject), steps))
        for bound in path.each("reward-bounds", JsonObject):
            _only(bound, "exp accumulate bounds")
            found.append(self._window(bound.need("bounds", JsonObject), self._reward(bound, self._accumulated(bound))))
        return found

    def _window(self, bounds: JsonObject, reward: str | None) -> Window | None:
        _only(bounds, "lower upper lower-exclusive upper-exclusive")
        lower, upper = self._constant(bounds, "lower", 0), self._constant(bounds, "upper", math.inf)
        strict = [end in bounds and bounds.optional(f"{end}-exclusive", bool, False) for end in ("lower", "upper")]
        whole = self.discrete if reward is None else any(strict) and self.network.earns_whole_numbers(reward)
        return operators.window(lower, upper, reward, open_ends=strict, whole=whole)

    def _accumulated(self, node: JsonObject) -> set[str]:
        kinds = set(node.each("accumulate", str))
        for kind in sorted(kinds - {"steps", "time", "exit"}):
            raise _unsupported(f"accumulating over '{kind}'")
        if self.discrete and kinds == {"time"}:
            message = f"no time passes in this {self.network.type.name}, so 'time' accumulates 0; Storm may count steps"
            self._warn(node, message, "accumulate over 'steps' or 'exit'")
        return kinds

    def _amount(self, node: JsonObject) -> Expr:
        return number(replace(self.scope, other_operators=None).scalar(node, "exp"), "a reward")

    def _reward(self, node: JsonObject, kinds: set[str]) -> str | None:
        """The id of the reward; None for one that only counts time, or steps in a discrete model."""
        amount = self._amount(node)
        if not kinds:
            raise _unsupported("an expected value that neither accumulates nor names an instant")
        counts = len(kinds - {"time"}) == 1 if self.discrete else kinds == {"time"}
        if counts and isinstance(amount, Const) and amount.value == 1:
            return None
        return self._named_reward(node, amount, kinds)

    def _named_reward(self, node: JsonObject, amount: Expr, kinds: set[str]) -> str:
        time, step, leaving = (amount if kind in kinds else ZERO for kind in ("time", "steps", "exit"))
        if not self.discrete:
            earning = Earning(time, step, leaving)
        elif isinstance(amount, Const):
            earning = Earning(total([step, leaving]))
        else:
            earning = Earning(leaving, step)
        return self.network.reward(node["exp"] if isinstance(node["exp"], str) else "reward", earning)

    def _expectation(self, node: JsonObject, direction: Direction) -> Task[Expr]:
        _only(node, "op exp accumulate reach step-instant time-instant reward-instants")
        self._time_as_steps(node, "time-instant")
        kinds = self._accumulated(node)
        ends = [key for key in ("reach", "step-instant", "time-instant", "reward-instants") if key in node]
        if len(ends) > 1 or "reward-instants" in ends or ("step-instant" in ends and not self.discrete):
            raise _unsupported(f"an expected value with '{' and '.join(ends)}' in a {self.network.type.name}")
        query: Query
        if ends == ["reach"]:
            goal, reward = (yield self._condition(node, "reach")), self._reward(node, kinds)
            query = queries.TimeUntil(goal=goal) if reward is None else queries.RewardUntil(reward=reward, goal=goal)
            return Value(query, direction)
        time = self._constant(node, ends[0], 0) if ends else math.inf
        if ends and not kinds:
            query = queries.Instant(value=self.network.in_state(self._amount(node)), time=time)
        else:
            reward = self._reward(node, kinds) or self._named_reward(node, ONE, kinds)
            query = queries.Cumulative(reward=reward, time=time)
        return Value(query, direction)

    def _long_run(self, node: JsonObject, direction: Direction) -> Task[Expr]:
        _only(node, "op exp accumulate")
        value = yield self.scope.read_scalar(node, "exp")
        lasting = "exit" if self.discrete else "time"
        kinds = self._accumulated(node)
        if not kinds:  # the specification's default, which for a condition is its steady-state probability
            stepping = value.sort is not Sort.BOOL and self.network.earns_by_steps(value)
            kinds = {lasting, "steps"} if stepping else {lasting}
            if stepping and not self.network.idle(value):
                message = f"without 'accumulate', {node['op']} adds the value after each step to its mean in the states"
                self._warn(node, message, f'for the mean alone, add "accumulate": ["{lasting}"]')
        if kinds == {lasting}:
            return Value(queries.LongRunMean(value=self.network.in_state(value)), direction)
        reward = self._named_reward(node, self._amount(node), kinds)
        return Value(queries.LongRunReward(reward=reward), direction)
