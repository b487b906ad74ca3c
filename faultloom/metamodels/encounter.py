"""A vertical collision-avoidance MDP in the style of ACAS X. `docs/encounters.md` gives its meaning."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import ClassVar, Literal, NamedTuple

from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.model import Element, Model
from faultloom.metamodels.naming_checks import duplicate_names, undefined_names
from faultloom.metamodels.tree.laws import not_a_probability, not_a_rate, not_positive

Limit = float | Literal["current"] | None


class Point(NamedTuple):
    """The intruder's altitude above the own aircraft, and both vertical rates."""

    altitude: float
    own_rate: float
    intruder_rate: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Axis(Element):
    points: tuple[float, ...]

    def check(self) -> Iterator[Diagnostic]:
        if len(self.points) < 2 or any(not low < high for low, high in pairwise(self.points)):
            yield self.fault("bad-grid", f"the grid of '{self.id}' does not rise", "list two or more rising points")

    def spread(self, value: float) -> list[tuple[int, float]]:
        """The one or two points around a value, which is clamped to the grid, with their linear weights."""
        low = min(max(bisect_right(self.points, value) - 1, 0), len(self.points) - 2)
        share = min(max((value - self.points[low]) / (self.points[low + 1] - self.points[low]), 0.0), 1.0)
        return [(index, weight) for index, weight in ((low, 1 - share), (low + 1, share)) if weight]


@dataclass(frozen=True, slots=True, kw_only=True)
class Noise(Element):
    draws: tuple[tuple[float, float], ...]  # change of rate, probability

    def check(self) -> Iterator[Diagnostic]:
        mass = math.fsum(probability for _, probability in self.draws)
        if any(probability < 0 for _, probability in self.draws) or not math.isclose(mass, 1, rel_tol=1e-9):
            message = f"the probabilities of '{self.id}' are no distribution: they sum to {mass!r}"
            yield self.fault("bad-value", message, "use numbers from 0 to 1 that sum to 1")


@dataclass(frozen=True, slots=True, kw_only=True)
class Advisory(Element):
    min_rate: Limit = None
    max_rate: Limit = None
    acceleration: float = 0.0
    cost: float = 0.0  # for each step in which it is chosen
    after: tuple[str, ...] | None = None  # None: after any
    own_rates: tuple[float, float] = (-math.inf, math.inf)  # at which it may be issued

    @property
    def references(self) -> tuple[str, ...]:
        return self.after or ()

    @property
    def has_limit(self) -> bool:
        return self.min_rate is not None or self.max_rate is not None

    @property
    def sense(self) -> int:
        """1 if it asks to go up, -1 down, and 0 for neither or both."""
        return (self.min_rate is not None) - (self.max_rate is not None)

    @property
    def strength(self) -> float:
        """The least rate in its own sense that it allows. For one that holds the rate, the least it is issued at."""
        limit, issued_from = (
            (self.min_rate, self.own_rates[0]) if self.sense > 0 else (self.max_rate, self.own_rates[1])
        )
        return self.sense * (issued_from if limit is None or limit == "current" else limit) if self.sense else 0.0

    @property
    def fixed_limits(self) -> tuple[float, float]:
        low, high = self.min_rate, self.max_rate
        return (
            -math.inf if low is None or low == "current" else low,
            math.inf if high is None or high == "current" else high,
        )

    def followed(self, rate: float, draw: float) -> float:
        """The change of rate of a pilot who follows it, given what the noise would have done."""
        low, high = self.fixed_limits
        if not low <= rate <= high:
            return min(low - rate, self.acceleration) if rate < low else max(high - rate, -self.acceleration)
        against = (self.min_rate == "current" and draw < 0) or (self.max_rate == "current" and draw > 0)
        return 0.0 if against else draw

    def check(self) -> Iterator[Diagnostic]:
        low, high = self.fixed_limits
        problems = list(not_positive("acceleration", self.acceleration)) if (low, high) != (-math.inf, math.inf) else []
        if low > high or self.own_rates[0] > self.own_rates[1]:
            problems.append(("has a least rate above its greatest", "swap them"))
        for cause, hint in problems:
            yield self.fault("bad-value", f"advisory '{self.id}' {cause}", hint)


@dataclass(frozen=True, kw_only=True)
class Encounter(Model):
    kind: ClassVar[str] = "encounter"

    axes: tuple[Axis, Axis, Axis]  # in the order of a Point
    own_noise: Noise
    intruder_noise: Noise
    pilot_response: float
    nmac_altitude: float
    nmac_cost: float
    advisories: tuple[Advisory, ...]  # the first is in force at the start
    initial: Point
    alert_cost: float = 0.0
    strengthening_cost: float = 0.0
    reversal_cost: float = 0.0

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.points) for axis in self.axes)

    def corners(self, point: Sequence[float]) -> Iterator[tuple[tuple[int, ...], float]]:
        """The grid points around a point, with their multilinear weights."""
        for corner in product(*(axis.spread(value) for axis, value in zip(self.axes, point, strict=True))):
            yield tuple(index for index, _ in corner), math.prod(weight for _, weight in corner)

    def price(self, old: Advisory, new: Advisory) -> float:
        """Of choosing `new` while `old` is in force."""
        stronger = old.sense == new.sense and new.strength > old.strength
        extras = (
            (is_alert(old, new), self.alert_cost),
            (is_reversal(old, new), self.reversal_cost),
            (stronger, self.strengthening_cost),
        )
        return new.cost + sum(cost for applies, cost in extras if applies)

    def check(self) -> Iterator[Diagnostic]:
        yield from duplicate_names(self.advisories)
        for element in (*self.axes, self.own_noise, self.intruder_noise, *self.advisories):
            yield from element.check()
            yield from undefined_names(element, element.references, [advisory.id for advisory in self.advisories])
        problems = [
            *not_a_probability("pilot response", self.pilot_response),
            *not_a_rate("NMAC altitude", self.nmac_altitude),
        ]
        if not self.advisories:
            problems.append(("has no advisories", "list them, beginning with the one in force at the start"))
        for cause, hint in problems:
            yield Diagnostic(code="bad-value", message=f"the encounter {cause}", hint=hint, span=self.span)


def may_follow(old: Advisory, new: Advisory) -> bool:
    """Apart from the own rate, which only a change of advisory must mind."""
    return new is old or new.after is None or old.id in new.after


def is_alert(old: Advisory, new: Advisory) -> bool:
    return new.has_limit and not old.has_limit


def is_reversal(old: Advisory, new: Advisory) -> bool:
    return old.sense * new.sense < 0
