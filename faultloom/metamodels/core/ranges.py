"""What the bounds of the variables show about an expression, without exploring."""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import replace

from faultloom.metamodels.core.automata import Variable
from faultloom.metamodels.core.expressions import COMPARISONS, Apply, Const, Expr, Op, Sort, Var, conjuncts, fold

Range = tuple[float, float]
_ANY: Range = (-math.inf, math.inf)


def value_range(root: Expr, variables: Mapping[str, Variable]) -> Range:
    """An interval that holds every value of the expression."""

    def step(node: Expr, parts: list[Range]) -> Range:
        if isinstance(node, Const):
            return node.value, node.value
        if node.sort is Sort.BOOL:
            return 0, 1
        if isinstance(node, Var) and node.id in variables:
            lower, upper = variables[node.id].lower, variables[node.id].upper
            return -math.inf if lower is None else lower, math.inf if upper is None else upper
        return _applied(node.op, parts) if isinstance(node, Apply) else _ANY

    return fold(root, step)


def _applied(op: Op, parts: list[Range]) -> Range:
    lows, highs = zip(*parts, strict=True)
    match op:
        case Op.ADD:
            return sum(lows), sum(highs)
        case Op.SUB:
            return lows[0] - highs[1], highs[0] - lows[1]
        case Op.MIN:
            return min(lows), min(highs)
        case Op.MAX:
            return max(lows), max(highs)
        case Op.ITE:
            return min(lows[1:]), max(highs[1:])
        case Op.MUL if min(lows) >= 0:
            return math.prod(lows), math.prod(highs) if all(highs) else 0
        case Op.MOD if lows[1] > 0:
            return 0, highs[1]
    return _ANY


def narrowed(bounds: Mapping[str, Variable], guard: Expr) -> Mapping[str, Variable]:
    """The bounds where the guard holds, as far as its comparisons of a variable with a whole number show."""
    narrow: dict[str, Variable] = {}
    for test in conjuncts(guard):
        match test:
            case Apply(op=op, operands=(Var(id=name), Const(value=int(value)))) if op in COMPARISONS:
                variable = narrow.get(name, bounds[name])
                lowest = {Op.EQ: value, Op.GE: value, Op.GT: value + 1}.get(op)
                highest = {Op.EQ: value, Op.LE: value, Op.LT: value - 1}.get(op)
                lower = max((int(end) for end in (variable.lower, lowest) if end is not None), default=None)
                upper = min((int(end) for end in (variable.upper, highest) if end is not None), default=None)
                narrow[name] = replace(variable, lower=lower, upper=upper)
    return ChainMap(narrow, bounds)  # type: ignore[arg-type]  # only the first is ever written


def is_whole(root: Expr) -> bool:
    """Whether every value of the expression is seen to be a whole number."""

    def step(node: Expr, parts: list[bool]) -> bool:
        if node.sort is not Sort.REAL:
            return True
        if isinstance(node, Const):
            return float(node.value).is_integer()
        return isinstance(node, Apply) and node.op not in (Op.DIV, Op.POW, Op.EXP, Op.LN) and all(parts)

    return fold(root, step)
