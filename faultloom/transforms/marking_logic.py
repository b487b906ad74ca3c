"""A gate's condition as an expression over the marking of a net."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from faultloom.metamodels.core import expressions
from faultloom.metamodels.core.expressions import Expr, Op, apply, as_number, total
from faultloom.metamodels.tree.logic import Logic


class Failed(NamedTuple):
    """An input may be a bank of events, so that "some of it is failed" and "all of it is" differ."""

    some: Expr
    whole: Expr
    number: Expr


def single(down: Expr) -> Failed:
    return Failed(down, down, as_number(down))


class Markings(Logic[Failed]):
    def at_least(self, needed: int, operands: Sequence[Failed]) -> Failed:
        return single(apply(Op.GE, total(each.number for each in operands), needed))

    def odd(self, operands: Sequence[Failed]) -> Failed:
        return single(apply(Op.EQ, apply(Op.MOD, total(each.number for each in operands), 2), 1))

    def negation(self, operand: Failed) -> Failed:
        return single(expressions.negation(operand.some))

    def all_of(self, operands: Sequence[Failed]) -> Failed:
        return single(expressions.all_of(each.whole for each in operands))

    def any_of(self, operands: Sequence[Failed]) -> Failed:
        return single(expressions.any_of(each.some for each in operands))
