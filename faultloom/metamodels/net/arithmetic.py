"""Quantities that follow from a transition's arcs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from faultloom.metamodels.core.expressions import (
    ONE,
    ZERO,
    Apply,
    Const,
    Expr,
    Op,
    Param,
    Sort,
    Var,
    any_of,
    apply,
    fold,
    ite,
    total,
)
from faultloom.metamodels.model import Scalar
from faultloom.metamodels.net.net import Arc


def moved(arcs: Iterable[Arc]) -> dict[str, Expr]:
    """How many tokens the arcs move for each place. Parallel arcs add up."""
    counts: dict[str, Expr] = {}
    for arc in arcs:
        counts[arc.place] = total([counts.get(arc.place, ZERO), arc.multiplicity])
    return counts


def thresholds(inhibitors: Iterable[Arc]) -> dict[str, Expr]:
    """From how many tokens on each place inhibits. Of parallel arcs, the least counts."""
    least: dict[str, Expr] = {}
    for arc in inhibitors:
        least[arc.place] = apply(Op.MIN, least[arc.place], arc.multiplicity) if arc.place in least else arc.multiplicity
    return least


def enabling_degree(needed: Mapping[str, Expr]) -> Expr:
    """How many times over an enabled transition finds the tokens that it needs."""
    needs = [(Var(place), count) for place, count in needed.items() if count != ZERO]
    if not needs:
        return ONE
    # An arc that needs no token just now sets no limit, and a transition without a limit is enabled once.
    no_limit = apply(Op.MAX, 1, *(tokens for tokens, _ in needs))
    times = [
        tokens if count == ONE else ite(apply(Op.GT, count, 0), apply(Op.FLOOR, apply(Op.DIV, tokens, count)), no_limit)
        for tokens, count in needs
    ]
    return ite(any_of(apply(Op.GT, count, 0) for _, count in needs), apply(Op.MIN, *times), 1)


def never_negative(expr: Expr, parameters: Mapping[str, Scalar]) -> bool:
    """Whether that shows in the form of an expression over a marking."""

    def judge(node: Expr, parts: list[bool]) -> bool:
        if isinstance(node, Const | Param):
            return (node.value if isinstance(node, Const) else parameters.get(node.id, -1)) >= 0
        if not isinstance(node, Apply) or node.sort is Sort.BOOL or node.op in (Op.ABS, Op.EXP):
            return True
        return node.op not in (Op.SUB, Op.LN) and all(parts)

    return fold(expr, judge)
