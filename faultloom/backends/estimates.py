"""What every backend returns, and arithmetic that carries its error along."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

from faultloom.metamodels.core.expressions import COMPARISONS, Apply, Const, Expr, Op, apply, fold
from faultloom.metamodels.diagnostics import LimitExceeded


@dataclass(frozen=True, slots=True)
class Estimate:
    """The true value lies within `error` of `value`. A Boolean property gives 0 or 1."""

    value: float
    error: float = 0.0
    states: int | None = None
    listed: bool = False  # an outside checker solved a chain that our explorer had listed state by state


def combine(expr: Expr, leaves: Mapping[Expr, Estimate]) -> Estimate:
    """The value of an expression over estimates; refused if their errors leave it open."""

    def step(node: Expr, parts: list[Estimate]) -> Estimate:
        if isinstance(node, Const):
            return Estimate(float(node.value))
        if not isinstance(node, Apply):
            return leaves[node]
        states = max((part.states for part in parts if part.states is not None), default=None)
        value = _at(node.op, [part.value for part in parts])
        error = max(0.0 if other == value else abs(other - value) for other in _extremes(node.op, parts))
        if math.isnan(value) or math.isnan(error) or (error and node.op in COMPARISONS):
            shown = ", ".join(f"{part.value!r} ± {part.error:.1e}" for part in parts)
            raise LimitExceeded.of(
                "undecided", f"'{node.op.value}' of {shown} has no definite value", "ask for the operands themselves"
            )
        return Estimate(value, error, states)

    return fold(expr, step)


def _extremes(op: Op, parts: list[Estimate]) -> list[float]:
    ends = [(part.value - part.error, part.value + part.error) for part in parts]
    if op in (Op.EQ, Op.NE) and max(ends[0][0], ends[1][0]) <= min(ends[0][1], ends[1][1]):
        return [0.0, 1.0] if any(part.error for part in parts) else [float(op is Op.EQ)]
    if op is Op.DIV and parts[1].error and ends[1][0] <= 0 <= ends[1][1]:
        return [math.inf]
    if op in (Op.ADD, Op.MIN, Op.MAX):  # monotone in every operand, of which there may be many
        return [_at(op, [end[side] for end in ends]) for side in (0, 1)]
    return [_at(op, list(corner)) for corner in product(*map(set, ends))]


def _at(op: Op, values: list[float]) -> float:
    if op is Op.DIV and values[1] == 0 and values[0] != 0:
        return math.copysign(math.inf, values[0])
    result = apply(op, *values)
    return float(result.value) if isinstance(result, Const) else math.nan
