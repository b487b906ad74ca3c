"""The small logic in which a gate states its condition. Nets, BDDs and dates each give it their own meaning."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class Logic(Protocol[T]):
    """A `T` stands for "this is failed"."""

    def at_least(self, needed: int, operands: Sequence[T], /) -> T: ...

    def odd(self, operands: Sequence[T], /) -> T: ...

    def negation(self, operand: T, /) -> T: ...

    def all_of(self, operands: Sequence[T], /) -> T:
        return self.at_least(len(operands), operands)

    def any_of(self, operands: Sequence[T], /) -> T:
        return self.at_least(1, operands)


class Truth(Logic[Any]):
    """Over Booleans, or arrays of them."""

    def at_least(self, needed: int, operands: Sequence[Any]) -> Any:
        return sum(operands) >= needed

    def odd(self, operands: Sequence[Any]) -> Any:
        return sum(operands) % 2 == 1

    def negation(self, operand: Any) -> Any:
        return operand ^ True
