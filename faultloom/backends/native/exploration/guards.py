"""Conditions split into ranges of single variables, which are quick to test, and the rest."""

from __future__ import annotations

import math

from faultloom.metamodels.core.expressions import TRUE, Apply, Const, Expr, Op, Sort, Var, conjuncts

LARGEST = 2**52  # registers are doubles, which hold every integer up to here, and sums of two
Range = tuple[int, int]
ANY: Range = (-LARGEST, LARGEST)

_MIRRORED = {Op.LT: Op.GT, Op.LE: Op.GE, Op.GT: Op.LT, Op.GE: Op.LE, Op.EQ: Op.EQ}
_NEGATED = {Op.LT: Op.GE, Op.LE: Op.GT, Op.GT: Op.LE, Op.GE: Op.LT, Op.NE: Op.EQ}


def split_condition(condition: Expr) -> tuple[dict[str, Range], list[Expr]]:
    """The range that the condition demands of each variable, and its other conjuncts in order.

    A disjunction stays among the others, but what all its cases demand is demanded too.
    """
    ranges, rest = _split_conjunction(condition)
    for part in rest:
        if isinstance(part, Apply) and part.op is Op.OR:
            cases = [_split_conjunction(case)[0] for case in part.operands]
            for name in cases[0]:
                leasts, mosts = zip(*(case.get(name, ANY) for case in cases), strict=True)
                if (hull := (min(leasts), max(mosts))) != ANY:
                    ranges[name] = intersection(ranges.get(name, ANY), hull)
    return ranges, rest


def _split_conjunction(condition: Expr) -> tuple[dict[str, Range], list[Expr]]:
    ranges: dict[str, Range] = {}
    rest: list[Expr] = []
    for part in conjuncts(condition):
        if test := _range_test(part):
            ranges[test[0]] = intersection(ranges.get(test[0], ANY), test[1])
        elif part != TRUE:
            rest.append(part)
    return ranges, rest


def intersection(first: Range, second: Range) -> Range:
    return max(first[0], second[0]), min(first[1], second[1])


def _range_test(test: Expr) -> tuple[str, Range] | None:
    negated = isinstance(test, Apply) and test.op is Op.NOT
    if negated:
        test = test.operands[0]
    if isinstance(test, Var):
        return (test.id, (0, 0) if negated else (1, 1)) if test.sort is Sort.BOOL else None
    if not isinstance(test, Apply) or len(test.operands) != 2:
        return None
    op = _NEGATED.get(test.op) if negated else test.op
    variable, limit = test.operands
    if op not in _MIRRORED:
        return None
    if isinstance(variable, Const):
        op, variable, limit = _MIRRORED[op], limit, variable
    if not (isinstance(variable, Var) and isinstance(limit, Const) and abs(limit.value) < LARGEST):
        return None
    below, above = math.floor(limit.value), math.ceil(limit.value)
    least = below + 1 if op is Op.GT else above if op in (Op.GE, Op.EQ) else -LARGEST
    most = above - 1 if op is Op.LT else below if op in (Op.LE, Op.EQ) else LARGEST
    return variable.id, (least, most)
