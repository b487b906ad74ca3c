"""Dates as ranges, in many scenarios at once. Two dates with one cause are known to be equal, however wide."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from faultloom.backends.arrays import Floats, Mask
from faultloom.backends.distributions.dates import Aged, Date, InOrder, JustAfter, Ranked, Takeover
from faultloom.metamodels.tree.lifetimes import TIE

_SOME_LAG = -1


class DateRange(NamedTuple):
    first: Floats
    last: Floats
    cause: Any  # equal in two ranges if they are the same instant
    lag: Any  # within that instant: 0 for at once, or the dependency that it waits for
    blame: Any  # the most uncertain leaf that matters: its spread as a whole number, and its index in the low bits


def _chosen(condition: Mask, one: DateRange, other: DateRange) -> DateRange:
    return DateRange(*(np.where(condition, *pair) for pair in zip(one, other, strict=True)))


def _precedes(one: Floats, other: Floats) -> Mask:
    return one * (1 + TIE) < other


class Propagation:
    """One pass over an expression. `choices` settles races between spare gates; the others are left open."""

    def __init__(self, leaves: Mapping[Date, DateRange], choices: Mapping[Hashable, bool]) -> None:
        self._values, self._choices = dict(leaves), choices
        self._fresh = count(len(leaves) + 1)

    def of(self, nodes: Sequence[Date]) -> DateRange:
        """The last of the nodes, each of which follows its inputs."""
        with np.errstate(invalid="ignore", over="ignore"):
            for node in nodes:
                if node not in self._values:
                    self._values[node] = self._apply(node, [self._values[each] for each in node.inputs])
        return self._values[nodes[-1]]

    def _apply(self, node: Date, inputs: list[DateRange]) -> DateRange:
        match node:
            case JustAfter():
                return inputs[0]._replace(lag=next(self._fresh))
            case Ranked():
                return self._ranked(node.k, inputs)
            case InOrder():
                return self._in_order(node, *inputs)
            case Aged():
                return self._aged(node.dormancy, *inputs)
            case Takeover():
                return self._extreme(inputs[0], self._aged(node.dormancy, *inputs), late=True)
        raise NotImplementedError(type(node))

    def _ranked(self, k: int, inputs: list[DateRange]) -> DateRange:
        late = 2 * k > len(inputs) + 1
        kept = len(inputs) + 1 - k if late else k
        leading: list[DateRange] = []
        for dates in inputs:
            for place, held in enumerate(leading):
                leading[place] = self._extreme(held, dates, late=late)
                if place + 1 < kept:
                    dates = self._extreme(held, dates, late=not late)
            if len(leading) < kept:
                leading.append(dates)
        return leading[-1]

    def _extreme(self, one: DateRange, other: DateRange, *, late: bool) -> DateRange:
        pick, same = np.maximum if late else np.minimum, one.cause == other.cause
        at_once = (one.lag == 0) | (other.lag == 0)
        lag = np.where(one.lag == other.lag, one.lag, np.where(at_once, (one.lag + other.lag) * late, _SOME_LAG))
        either = DateRange(
            pick(one.first, other.first),
            pick(one.last, other.last),
            np.where(same, one.cause, next(self._fresh)),
            np.where(same, lag, 0),
            np.maximum(one.blame, other.blame),
        )
        either = _chosen(_precedes(one.last, other.first), other if late else one, either)
        return _chosen(_precedes(other.last, one.first), one if late else other, either)

    def _in_order(self, gate: InOrder, one: DateRange, other: DateRange) -> DateRange:
        same = one.cause == other.cause
        holds = _precedes(one.last, other.first) | (same & (one.lag == 0) & (other.lag != 0))
        fails = _precedes(other.last, one.first) | (same & (one.lag != 0) & (other.lag == 0))
        if gate.race is None:
            tied = same & (one.lag == other.lag) & (one.lag != _SOME_LAG)
            if gate.strict:
                fails |= tied | (~_precedes(one.first, other.last) & (not gate.open_ties))
            else:
                holds |= tied | (~_precedes(other.first, one.last) & (not gate.open_ties))
        elif gate.race[0] in self._choices:
            holds = ~fails if self._choices[gate.race[0]] == gate.race[1] else holds
            fails = ~holds
        given = one if gate.gives_first else other
        first = given.first if gate.gives_first else np.maximum(one.first, other.first)
        unsure = DateRange(
            np.where(fails, math.inf, first),
            np.full(first.shape, math.inf),
            next(self._fresh),
            0,
            np.where(fails, 0, np.maximum(one.blame, other.blame)),
        )
        return _chosen(holds, given, unsure)

    def _aged(self, dormancy: float, start: DateRange, life: DateRange) -> DateRange:
        starts = (start.first, start.last) if dormancy < 1 else (start.last, start.first)
        ends = [age + (1 - dormancy) * date for age, date in zip((life.first, life.last), starts, strict=True)]
        if dormancy:
            pick = np.fmin if dormancy < 1 else np.fmax
            ends = [pick(end, age / dormancy) for end, age in zip(ends, (life.first, life.last), strict=True)]
        return DateRange(ends[0], ends[1], next(self._fresh), 0, np.maximum(start.blame, life.blame))
