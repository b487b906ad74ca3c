"""Arithmetic on estimates, against exact fractions."""

import math
import operator
import random
from fractions import Fraction
from itertools import product

import pytest

from faultloom.backends.estimates import Estimate, combine
from faultloom.metamodels.core.expressions import Op, Sort, Var, apply
from faultloom.metamodels.diagnostics import LimitExceeded

X, Y = Var("x", Sort.REAL), Var("y", Sort.REAL)
EXACT = {Op.ADD: operator.add, Op.SUB: operator.sub, Op.MUL: operator.mul, Op.DIV: operator.truediv, Op.MAX: max}


def of(op, x, y):
    return combine(apply(op, X, Y), {X: x, Y: y})


@pytest.mark.parametrize("op", EXACT)
def test_the_error_covers_every_corner_and_the_rounding(op):
    draw = random.Random(0)
    for _ in range(200):
        values = (draw.choice([-1, 1]) * 10 ** draw.uniform(-20, 3) for _ in range(2))
        parts = [Estimate(value, abs(value) * 10 ** draw.uniform(-18, -1)) for value in values]
        found = of(op, *parts)
        ends = ([Fraction(part.value) + sign * Fraction(part.error) for sign in (-1, 1)] for part in parts)
        for corner in product(*ends):
            assert abs(EXACT[op](*corner) - Fraction(found.value)) <= found.error


def test_exact_operands_give_no_error_and_a_divisor_near_0_an_endless_one():
    assert of(Op.ADD, Estimate(0.25), Estimate(0.5, states=7)) == Estimate(0.75, 0.0, 7)
    assert of(Op.DIV, Estimate(1.0), Estimate(0.1, 0.2)).error == math.inf
    assert of(Op.ADD, Estimate(math.inf), Estimate(1.0, 0.1)) == Estimate(math.inf)


def test_a_comparison_is_decided_only_outside_the_errors():
    assert of(Op.LT, Estimate(1.0, 0.1), Estimate(2.0, 0.1)) == Estimate(1.0)
    for op in (Op.LT, Op.EQ, Op.NE):
        with pytest.raises(LimitExceeded, match="no definite value"):
            of(op, Estimate(1.0, 0.6), Estimate(2.0, 0.6))
