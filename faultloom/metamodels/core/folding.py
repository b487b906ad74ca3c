"""A fold over many expressions that share subtrees, each of which is visited once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

from faultloom.metamodels.core.expressions import Apply, Expr, apply

T = TypeVar("T")


class SharedFold(Generic[T]):
    """As `expressions.fold`, but it remembers results from one root to the next."""

    def __init__(self, combine: Callable[[Expr, list[T]], T]) -> None:
        self._combine = combine
        self._results: dict[int, tuple[Expr, T]] = {}  # holding the node keeps its id from being reused

    def __call__(self, root: Expr) -> T:
        results, stack = self._results, [root]
        while stack:
            node = stack.pop()
            if id(node) in results:
                continue
            waiting = [operand for operand in reversed(node.operands) if id(operand) not in results]
            if waiting:
                stack += [node, *waiting]
            else:
                results[id(node)] = node, self._combine(node, [results[id(operand)][1] for operand in node.operands])
        return results[id(root)][1]


def substitution(leaves: Mapping[Expr, Expr]) -> SharedFold[Expr]:
    """Replaces leaves in any number of expressions, and keeps shared what was shared."""
    return SharedFold(lambda node, parts: apply(node.op, *parts) if isinstance(node, Apply) else leaves.get(node, node))
