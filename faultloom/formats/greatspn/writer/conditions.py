"""Conditions in the one form that both GSPNRG and DSPN-Tool read: comparisons of sums of whole numbers, not negated."""

from __future__ import annotations

import math
from collections.abc import Mapping

from faultloom.metamodels.core.expressions import (
    COMPARISONS,
    ZERO,
    Apply,
    Const,
    Expr,
    Op,
    Sort,
    all_of,
    any_of,
    apply,
    bind,
    const,
    fold,
    negation,
    nodes,
    total,
)
from faultloom.metamodels.model import Scalar

MAX_WHOLE = 2**31 - 1
_OPPOSITE = {Op.EQ: Op.NE, Op.NE: Op.EQ, Op.LT: Op.GE, Op.GE: Op.LT, Op.LE: Op.GT, Op.GT: Op.LE}
_MIRRORED = {Op.LT: Op.GT, Op.GT: Op.LT, Op.LE: Op.GE, Op.GE: Op.LE}


def is_whole(expr: Expr) -> bool:
    """Whether GreatSPN's integers can hold every step of it."""
    return not any(
        node.sort is Sort.REAL or (isinstance(node, Const) and abs(node.value) > MAX_WHOLE) for node in nodes(expr)
    )


def plain_conditions(expr: Expr, parameters: Mapping[str, Scalar]) -> Expr:
    """The same value. GSPNRG skips a negation sign, so negations are moved into the comparisons."""

    def both(node: Expr, parts: list[tuple[Expr, Expr]]) -> tuple[Expr, Expr]:
        """The node, and for a condition its opposite."""
        if not isinstance(node, Apply):
            return node, negation(node) if node.sort is Sort.BOOL else node
        same, opposite = [part[0] for part in parts], [part[1] for part in parts]
        if node.op is Op.NOT:
            return opposite[0], same[0]
        if node.op in (Op.AND, Op.OR):
            return apply(node.op, *same), apply(Op.OR if node.op is Op.AND else Op.AND, *opposite)
        if node.op in COMPARISONS:
            yes, no = (_compared(op, same[0], same[1], parameters) for op in (node.op, _OPPOSITE[node.op]))
        elif node.sort is Sort.BOOL:  # a choice between conditions
            yes, no = (any_of([all_of([same[0], x[1]]), all_of([opposite[0], x[2]])]) for x in (same, opposite))
        else:
            yes = no = apply(node.op, *same)
        return yes, no

    return fold(expr, both)[0]


def _compared(op: Op, left: Expr, right: Expr, parameters: Mapping[str, Scalar]) -> Expr:
    """A real bound on a whole number is rounded: `n < 1.5` is `n < 2`."""
    if not is_whole(left):
        op, left, right = _MIRRORED.get(op, op), right, left
    bound = bind(right, parameters)
    if not is_whole(right) and isinstance(bound, Const) and math.isfinite(bound.value):
        if not is_whole(left):
            left = bind(left, parameters)
        elif op in (Op.EQ, Op.NE) and bound.value % 1:
            return const(op is Op.NE)
        if isinstance(left, Const):
            return apply(op, left, bound)
        if is_whole(left):
            right = const(math.ceil(bound.value) if op in (Op.LT, Op.GE) else math.floor(bound.value))
    if not is_whole(left) or not is_whole(right):
        return apply(op, left, right)
    # GSPNRG mixes up the signs of nested sums, and takes the value -1 for "unknown". So terms change sides.
    (left, from_left), (right, from_right) = fold(left, _signed), fold(right, _signed)
    return apply(op, total([left, from_right]), total([right, from_left]))


def _signed(node: Expr, parts: list[tuple[Expr, Expr]]) -> tuple[Expr, Expr]:
    """Two sums without a minus sign, whose difference is the node."""
    if isinstance(node, Const) and node.value < 0:
        return ZERO, const(-node.value)
    if not isinstance(node, Apply) or node.op not in (Op.ADD, Op.SUB, Op.MUL):
        return node, ZERO
    plus, minus = parts[0]
    if node.op is not Op.MUL:
        rest = parts[1:] if node.op is Op.ADD else [parts[1][::-1]]
        return total([plus, *(each[0] for each in rest)]), total([minus, *(each[1] for each in rest)])
    for more, less in parts[1:]:
        plus, minus = _products((plus, more), (minus, less)), _products((plus, less), (minus, more))
    return plus, minus


def _products(*pairs: tuple[Expr, Expr]) -> Expr:
    return total(apply(Op.MUL, *pair) for pair in pairs if ZERO not in pair)
