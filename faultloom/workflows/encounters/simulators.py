"""What a simulator must offer, and the two that come with the package."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

from faultloom.metamodels.encounter import Advisory, Encounter, Noise, Point

T = TypeVar("T")


@dataclass(frozen=True, slots=True, kw_only=True)
class Observation:
    """What the avoidance logic knows at the start of a second."""

    point: Sequence[float]  # altitude, own rate and intruder rate, as measured
    time_to_go: float | Mapping[float, float]  # a number or a distribution; the encounter ends when it is 0
    following: bool = False  # the pilot follows the advisory in force
    true_altitude: float | None = None  # if it is not the measured one


class Simulator(Protocol):
    """All its chance comes from the seeds, so that the same seeds give the same flight."""

    def start(self, seed: int) -> Observation:
        """Begin a new encounter."""

    def step(self, advisory: str, seed: int) -> Observation:
        """Fly one second under this advisory."""


def _drawn(rng: random.Random, outcomes: Sequence[tuple[T, float]]) -> T:
    return rng.choices([outcome for outcome, _ in outcomes], [weight for _, weight in outcomes])[0]


def _flown(point: Point, own_change: float, intruder_change: float) -> Point:
    gap = (point.intruder_rate - point.own_rate) + (intruder_change - own_change) / 2
    return Point(point.altitude + gap, point.own_rate + own_change, point.intruder_rate + intruder_change)


class _Flight:
    def __init__(self, model: Encounter, seconds: int) -> None:
        self.model, self.seconds = model, seconds
        self._advisories = {advisory.id: advisory for advisory in model.advisories}
        self._begin(model.initial)

    def _begin(self, point: Point) -> None:
        self.point, self.left, self.in_force, self.following = point, self.seconds, self.model.advisories[0], False

    def _issue(self, name: str) -> Advisory:
        advisory = self._advisories[name]
        self.following &= advisory is self.in_force
        self.in_force, self.left = advisory, self.left - 1
        return advisory


class MdpSimulator(_Flight):
    """Samples the model's own MDP, so it is always at a grid point."""

    def start(self, seed: int) -> Observation:
        self._begin(self.model.initial)
        return self._at_corner(self.point, random.Random(seed))

    def step(self, advisory: str, seed: int) -> Observation:
        rng, model, issued = random.Random(seed), self.model, self._issue(advisory)
        self.following |= issued.has_limit and rng.random() < model.pilot_response
        own = _drawn(rng, model.own_noise.draws)
        own = issued.followed(self.point.own_rate, own) if self.following else own
        return self._at_corner(_flown(self.point, own, _drawn(rng, model.intruder_noise.draws)), rng)

    def _at_corner(self, point: Point, rng: random.Random) -> Observation:
        corner = _drawn(rng, list(self.model.corners(point)))
        self.point = Point(*(axis.points[index] for axis, index in zip(self.model.axes, corner, strict=True)))
        return Observation(point=self.point, time_to_go=self.left, following=self.following)


class ContinuousSimulator(_Flight):
    """Flies off the grid, with normal noise of the model's mean and variance, noisy sensors and a fixed pilot delay.

    The deviations are those of the sensors and of the initial altitude. `strength` scales each manoeuvre.
    """

    def __init__(
        self,
        model: Encounter,
        seconds: int = 50,
        *,
        altitude_deviation: float = 10.0,
        rate_deviation: float = 0.5,
        start_deviation: float = 100.0,
        pilot_delay: int = 4,
        strength: float = 1.0,
    ) -> None:
        super().__init__(model, seconds)
        self._sensors = (altitude_deviation, rate_deviation, rate_deviation)
        self._start_deviation, self._pilot_delay, self._strength = start_deviation, pilot_delay, strength
        self._waited = 0

    def start(self, seed: int) -> Observation:
        rng, initial = random.Random(seed), self.model.initial
        self._begin(initial._replace(altitude=rng.gauss(initial.altitude, self._start_deviation)))
        self._waited = 0
        return self._sensed(rng)

    def step(self, advisory: str, seed: int) -> Observation:
        rng = random.Random(seed)
        self._waited = self._waited + 1 if advisory == self.in_force.id else 1
        issued = self._issue(advisory)
        self.following = issued.has_limit and self._waited > self._pilot_delay
        own = _normal(rng, self.model.own_noise)
        if self.following:
            low, high = issued.fixed_limits
            own = issued.followed(self.point.own_rate, own) * (
                1 if low <= self.point.own_rate <= high else self._strength
            )
        self.point = _flown(self.point, own, _normal(rng, self.model.intruder_noise))
        return self._sensed(rng)

    def _sensed(self, rng: random.Random) -> Observation:
        measured = Point(*map(rng.gauss, self.point, self._sensors))
        return Observation(
            point=measured, time_to_go=self.left, following=self.following, true_altitude=self.point.altitude
        )


def _normal(rng: random.Random, noise: Noise) -> float:
    mean = sum(change * chance for change, chance in noise.draws)
    return rng.gauss(mean, math.sqrt(sum((change - mean) ** 2 * chance for change, chance in noise.draws)))
