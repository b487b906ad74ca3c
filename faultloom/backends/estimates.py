"""A number with its error, which is what every backend returns. `bounds` has the form for arrays."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from faultloom.metamodels.core.expressions import COMPARISONS, Apply, Const, Expr, Op, apply, fold
from faultloom.metamodels.diagnostics import LimitExceeded


@dataclass(frozen=True, slots=True)
class Estimate:
    """The true value lies within `error` of `value`. A Boolean property gives 0 or 1."""

    value: float
    error: float = 0.0
    states: int | None = None
    listed: bool = False  # an outside checker solved a chain that our explorer had listed state by state
    notes: tuple[str, ...] = ()  # what the reader must know about it


def combine(expr: Expr, leaves: Mapping[Expr, Estimate]) -> Estimate:
    """The value of an expression over estimates; refused if their errors leave it open."""

    def step(node: Expr, parts: list[Estimate]) -> Estimate:
        if isinstance(node, Const):
            return Estimate(float(node.value))
        if not isinstance(node, Apply):
            return leaves[node]
        states = max((part.states for part in parts if part.states is not None), default=None)
        value = _at(node.op, [part.value for part in parts])
        error = _error(node.op, parts, value) if any(part.error for part in parts) else 0.0
        if math.isnan(value) or math.isnan(error) or (error and node.op in COMPARISONS):
            shown = ", ".join(f"{part.value!r} ± {part.error:.1e}" for part in parts)
            raise LimitExceeded.of(
                "undecided", f"'{node.op.value}' of {shown} has no definite value", "ask for the operands themselves"
            )
        return Estimate(value, error, states)

    return fold(expr, step)


def _error(op: Op, parts: list[Estimate], value: float) -> float:
    import numpy as np

    from faultloom.backends.bounds import ROUNDOFF, Bounds
    from faultloom.backends.intervals import apply_to_bounds

    # Rounded outwards, or an error below a value's last digit would be lost.
    operands = [Bounds.around(np.array([x.value]), 0, x.error).widened(2 * ROUNDOFF * (x.error > 0)) for x in parts]
    ends = apply_to_bounds(op, operands).ends
    return float(np.abs(ends[ends != value] - value).max(initial=0)) * (1 + 2 * ROUNDOFF)


def _at(op: Op, values: list[float]) -> float:
    if op is Op.DIV and values[1] == 0 and values[0] != 0:
        return math.copysign(math.inf, values[0])
    result = apply(op, *values)
    return float(result.value) if isinstance(result, Const) else math.nan
