"""Expressions over many states at once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultloom.backends.arrays import FUNCTIONS, Floats
from faultloom.metamodels.core.expressions import COMPARISONS, Apply, Const, Expr, Op, nodes

_CHUNK = 1 << 16  # states at a time, which keeps intermediate arrays in the cache


def evaluate_all(expr: Expr, size: int, leaf: Callable[[Expr, slice], NDArray[Any]]) -> Floats:
    """The value in each of `size` states, NaN where it is undefined. `leaf` gives a leaf's values in some states."""
    order = list(nodes(expr))
    readers = Counter(id(operand) for node in order for operand in node.operands)
    result = np.empty(size)
    with np.errstate(all="ignore"):
        for start in range(0, size, _CHUNK):
            part = slice(start, start + _CHUNK)
            values: dict[int, Any] = {}
            waiting = readers.copy()
            for node in order:
                if isinstance(node, Apply):
                    values[id(node)] = _operate(node.op, [values[id(operand)] for operand in node.operands])
                else:
                    values[id(node)] = np.asarray(node.value if isinstance(node, Const) else leaf(node, part), float)
                for operand in node.operands:
                    waiting[id(operand)] -= 1
                    if not waiting[id(operand)]:
                        del values[id(operand)]
            result[part] = values[id(expr)]
    return result


def _operate(op: Op, operands: list[Any]) -> Any:
    """An undefined operand makes the result undefined, unless the other operands decide it."""
    first = operands[0]
    if op is Op.ITE:
        return np.where(np.isnan(first), np.nan, np.where(first != 0, operands[1], operands[2]))
    if op is Op.NOT:
        return 1.0 - first
    if op is Op.AND:
        return np.where(reduce(np.fmin, operands) == 0, 0.0, reduce(np.minimum, operands))
    if op is Op.OR:
        return np.where(reduce(np.fmax, operands) == 1, 1.0, reduce(np.maximum, operands))
    result = FUNCTIONS[op](first) if len(operands) == 1 else reduce(FUNCTIONS[op], operands)
    if op in COMPARISONS or op is Op.POW:
        result = np.where(np.isnan(first) | np.isnan(operands[1]), np.nan, result)
    if op is Op.DIV:
        return np.where(operands[1] == 0, np.nan, result)
    return np.where(np.isinf(result), np.nan, result) if op in (Op.POW, Op.EXP, Op.LN) else result
