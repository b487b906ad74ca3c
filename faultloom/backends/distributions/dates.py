"""A failure date as an expression over independent lifetimes. A node that is used twice is the same date twice."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from faultloom.backends.distributions.lives import Life
from faultloom.metamodels.graphs import depth_first


@dataclass(eq=False, repr=False)
class Date:
    inputs: tuple[Date, ...]


@dataclass(eq=False, repr=False)
class Draw(Date):
    """A lifetime, counted from `shift`."""

    life: Life
    shift: float = 0.0


@dataclass(eq=False, repr=False)
class Ranked(Date):
    """The `k`-th earliest of its inputs."""

    k: int


@dataclass(eq=False, repr=False)
class JustAfter(Ranked):
    """The date of its one input, but later in the order of that instant's failures."""


@dataclass(eq=False, repr=False)
class InOrder(Date):
    """Its second input, or with `gives_first` its first, provided that they come in order. Otherwise never."""

    strict: bool = False
    gives_first: bool = False
    open_ties: bool = False  # failures with different causes come in any order at one instant
    race: tuple[Hashable, bool] | None = None  # a choice, and the outcome of it that puts a tie in order


@dataclass(eq=False, repr=False)
class Aged(Date):
    """When a life (second input) ends, if it runs at the speed `dormancy` until a date (first input)."""

    dormancy: float


@dataclass(eq=False, repr=False)
class Takeover(Date):
    """The later of the first input and `Aged`. With a dormancy of at most 1, it grows with both inputs."""

    dormancy: float


def ranked(k: int, dates: Iterable[Date]) -> Date:
    inputs = tuple(dates)
    return inputs[0] if len(inputs) == 1 else Ranked(inputs, k)


def earliest(dates: Iterable[Date]) -> Date:
    return ranked(1, dict.fromkeys(dates))


def latest(dates: Iterable[Date]) -> Date:
    """Leaves out what another input cannot come before, so that a chain of takeovers shares nothing."""
    kept = dict.fromkeys(dates)
    for date in list(kept):
        while isinstance(date, Takeover):
            date = date.inputs[0]
            kept.pop(date, None)
    return ranked(len(kept), kept)


def bottom_up(root: Date) -> list[Date]:
    return depth_first([root], lambda date: date.inputs)[0]
