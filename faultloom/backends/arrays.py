"""The types of the backends' arrays, and NumPy's function for each operator on numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultloom.metamodels.core.expressions import Op

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]
Ints = NDArray[np.integer[Any]]

FUNCTIONS: dict[Op, Any] = {
    Op.EQ: np.equal,
    Op.NE: np.not_equal,
    Op.LT: np.less,
    Op.LE: np.less_equal,
    Op.GT: np.greater,
    Op.GE: np.greater_equal,
    Op.MIN: np.minimum,
    Op.MAX: np.maximum,
    Op.ADD: np.add,
    Op.SUB: np.subtract,
    Op.MUL: np.multiply,
    Op.DIV: np.divide,
    Op.MOD: np.mod,
    Op.FLOOR: np.floor,
    Op.CEIL: np.ceil,
    Op.ABS: np.abs,
    Op.POW: np.power,
    Op.EXP: np.exp,
    Op.LN: np.log,
}
