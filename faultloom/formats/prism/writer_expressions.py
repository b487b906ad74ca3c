"""Expressions and properties in the PRISM language, bracketed so that PRISM and Storm read them alike."""

from __future__ import annotations

import math

from faultloom.formats.core_writing import RESERVED, Writer
from faultloom.formats.names import Names
from faultloom.formats.printing import AND, ATOM, COMPARISON, LEVELS, LOOSEST, PRODUCT, Text
from faultloom.metamodels.core import queries
from faultloom.metamodels.core.automata import ModelType, System
from faultloom.metamodels.core.expressions import ONE, TRUE, Apply, Const, Expr, Op, Sort, Var, as_number
from faultloom.metamodels.core.queries import Direction, Property, Value, Window, common_time, values_in
from faultloom.metamodels.diagnostics import Unsupported

_INFIX = {Op.OR: " | ", Op.AND: " & ", Op.ADD: " + ", Op.SUB: " - "}  # the others are spelt as in the core
_IMPLIED = {Op.GE: Direction.MIN, Op.GT: Direction.MIN, Op.LE: Direction.MAX, Op.LT: Direction.MAX}


def numeral(value: float) -> str:
    """PRISM's integers have 32 bits."""
    return str(int(value)) if value == int(value) and abs(value) < 2**31 else repr(float(value))


class PrismExpressions:
    """Also gathers the rewards that stand in for times and averaged numbers."""

    def __init__(self, system: System, names: Names) -> None:
        self.system = system
        self.names = names
        self.write: Writer[Text] = Writer(system, names, self._spell, Text)
        self.label_names = Names(RESERVED, system.labels)
        self.reward_names = Names(RESERVED, [reward.id for reward in system.rewards])
        self.measured: dict[Expr, str] = {}
        self._labels = {condition: self.label_names(label) for label, condition in system.labels.items()}
        self._operators: dict[Expr, tuple[str, str]] = {}  # of a query: before its direction, and after `=?`
        self._chooses = system.type in (ModelType.MDP, ModelType.MA)

    def _spell(self, node: Expr, parts: list[Text]) -> Text:
        if isinstance(node, Const):
            if node.sort is Sort.BOOL:
                return Text(str(node.value).lower())
            return Text(numeral(node.value), LOOSEST if node.value < 0 else ATOM)
        if isinstance(node, Var):
            return Text(self.names(node.id))
        assert isinstance(node, Apply)
        if node.op in (Op.EQ, Op.NE) and node.operands[0].sort is Sort.BOOL:
            same = "=".join(part.within(PRODUCT) for part in parts)  # Storm has no <=>
            return Text(same if node.op is Op.EQ else f"!({same})", COMPARISON)
        if node.op not in LEVELS or node.op is Op.MOD:
            return _function(node.op, parts)
        symbol, binding = _INFIX.get(node.op, node.op.value), LEVELS[node.op]
        if self._is_threshold(node):
            head, body = self._operators[node.operands[0]]
            return Text(f"{head}{symbol}{parts[1].text} [{body}]", COMPARISON)
        return Text(symbol.join(part.within(binding) for part in parts), binding)

    def _is_threshold(self, node: Apply) -> bool:
        """Whether `P>=p [...]`, the only form that Storm reads, means this comparison."""
        value, bound = node.operands[0], node.operands[-1]
        if node.op not in _IMPLIED or not isinstance(value, Value) or not isinstance(bound, Const):
            return False
        return 0 <= bound.value <= 1 and (not self._chooses or value.direction is _IMPLIED[node.op])

    def property(self, named: Property) -> str:
        text = self._formula(named.expr).text
        if named.states is None and named.aggregate == "value":
            return text
        states = '"init"' if named.states is None else self._formula(named.states).text
        return f"filter({named.aggregate.replace('value', 'state')}, {text}, {states})"

    def _formula(self, expr: Expr) -> Text:
        return self.write.formula(expr, self._atom, self._value)

    def _atom(self, expr: Expr) -> Text:
        labelled = expr in self._labels and not isinstance(expr, Const)
        return Text(f'"{self._labels[expr]}"') if labelled else self.write(expr)

    def _value(self, value: Value) -> Text:
        head, body = self._operators[value] = self._query(value.query)
        direction = value.direction.value if value.direction and self._chooses else ""
        return Text(f"{head}{direction}=? [{body}]", LOOSEST)

    def _query(self, query: queries.Query) -> tuple[str, str]:
        read = {field: self._formula(expr).within(PRODUCT) for field, expr in query.expressions().items()}
        continuous = not self.system.type.discrete
        match query:
            case queries.Reach(stay=stay, windows=windows):
                path = "F" if stay == TRUE else f"{read['stay']} U"
                return "P", f"{path}{self._bounds(windows)} {read['goal']}"
            case queries.Always(window=window):
                return "P", f"G{self._bounds((window,))} {read['hold']}"
            case queries.Next(window=window):
                return "P", f"X{self._bounds((window,))} {read['goal']}"
            case queries.TimeUntil():
                return self._measure(ONE, "time" if continuous else "steps"), f"F {read['goal']}"
            case queries.RewardUntil(reward=reward):
                return self._reward(reward), f"F {read['goal']}"
            case queries.Cumulative(reward=reward, time=time):
                return self._reward(reward), "C" if time == math.inf else f"C<={self._date(time)}"
            case queries.Instant(value=value, time=time):
                if value.sort is Sort.BOOL and continuous and time > 0:
                    return "P", f"F{self._bounds((Window(time, time),))} {read['value']}"
                return self._measure(value, "quantity"), f"I={self._date(time)}"
            case queries.LongRunMean(value=value):
                if value.sort is Sort.BOOL and self.system.type is not ModelType.MDP:
                    return "LRA" if self._chooses else "S", read["value"]
                return self._measure(value, "quantity"), "S"
        assert isinstance(query, queries.LongRunReward)
        return self._reward(query.reward), "S"

    def _date(self, time: float) -> str:
        return numeral(math.floor(time) if self.system.type.discrete else time)

    def _reward(self, reward: str) -> str:
        return f'R{{"{self.reward_names(reward)}"}}'

    def _measure(self, value: Expr, stem: str) -> str:
        if values_in(value):
            raise Unsupported.of("not-expressible", "PRISM cannot average the value of a query", "convert to jani")
        if as_number(value) not in self.measured:
            self.measured[as_number(value)] = self.reward_names.fresh(stem)
        return f'R{{"{self.measured[as_number(value)]}"}}'

    def _bounds(self, windows: tuple[Window, ...]) -> str:
        """Bounds on rewards are in Storm's syntax."""
        time = _interval(common_time(windows, discrete=self.system.type.discrete))
        earned = [
            f'rew{{"{self.reward_names(window.reward)}"}}{_interval(window) or ">=0"}'
            for window in windows
            if window.reward is not None
        ]
        if earned and time:
            earned.append(("steps" if self.system.type.discrete else "time") + time)
        return f"^{{{','.join(earned)}}}" if earned else time


def _interval(window: Window) -> str:
    if window.upper == math.inf:
        return f">={numeral(window.lower)}" if window.lower else ""
    return f"[{numeral(window.lower)},{numeral(window.upper)}]" if window.lower else f"<={numeral(window.upper)}"


def _function(op: Op, parts: list[Text]) -> Text:
    first = parts[0].within(PRODUCT)
    match op:
        case Op.NOT:
            return Text(f"!{first}", COMPARISON)
        case Op.ITE:
            return Text("{} ? {} : {}".format(*(part.within(AND) for part in parts)), LOOSEST)
        case Op.ABS:
            return Text(f"max({first}, -{first})")
        case Op.POW:  # the power of an integer would be an integer
            return Text(f"pow(1.0*{first}, {parts[1].text})")
        case Op.EXP:
            return Text(f"pow({math.e}, {first})")
        case Op.LN:
            return Text(f"log({first}, {math.e})")
    return Text(f"{'mod' if op is Op.MOD else op.value}({', '.join(part.text for part in parts)})")
