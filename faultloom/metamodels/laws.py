"""How a basic event comes to fail."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

MAX_PHASES = 10_000


@dataclass(frozen=True, slots=True)
class Law:
    def problems(self) -> Iterator[tuple[str, str]]:
        """Each impossible value, as a cause that follows the event's name, and a hint."""
        yield from ()


def not_a_rate(what: str, value: float) -> Iterator[tuple[str, str]]:
    if not 0 <= value < math.inf:
        yield f"has the {what} {value!r}", "use a finite number that is not negative"


def not_positive(what: str, value: float) -> Iterator[tuple[str, str]]:
    if not 0 < value < math.inf:
        yield f"has the {what} {value!r}", "use a finite number above 0"


def not_a_probability(what: str, value: float) -> Iterator[tuple[str, str]]:
    if not 0 <= value <= 1:
        yield f"has the {what} {value!r}", "use a number from 0 to 1"


@dataclass(frozen=True, slots=True)
class Erlang(Law):
    """`phases` exponential times in a row, each at `rate`."""

    rate: float
    phases: int = 1

    def problems(self) -> Iterator[tuple[str, str]]:
        yield from not_a_rate("rate", self.rate)
        if not 1 <= self.phases <= MAX_PHASES:
            yield f"has {self.phases} phases", f"use 1 to {MAX_PHASES} phases"


@dataclass(frozen=True, slots=True)
class HyperErlang(Law):
    """One of several Erlang laws, drawn whenever the event is new."""

    branches: tuple[tuple[float, Erlang], ...]  # probability, law

    def problems(self) -> Iterator[tuple[str, str]]:
        for probability, law in self.branches:
            yield from not_a_probability("branch probability", probability)
            yield from law.problems()
        mass = math.fsum(probability for probability, _ in self.branches)
        if not math.isclose(mass, 1, rel_tol=1e-9):
            yield f"has branches whose probabilities sum to {mass!r}", "make them sum to 1"


@dataclass(frozen=True, slots=True)
class FixedProbability(Law):
    """Failed from the start with this probability, and otherwise never by itself."""

    probability: float

    def problems(self) -> Iterator[tuple[str, str]]:
        return not_a_probability("probability", self.probability)


@dataclass(frozen=True, slots=True)
class Weibull(Law):
    """Survives t with probability exp(-((t - shift) / scale) ** shape)."""

    shape: float
    scale: float
    shift: float = 0.0

    def problems(self) -> Iterator[tuple[str, str]]:
        yield from not_positive("Weibull shape", self.shape)
        yield from not_positive("Weibull scale", self.scale)
        yield from not_a_rate("Weibull shift", self.shift)


@dataclass(frozen=True, slots=True)
class LogNormal(Law):
    """The logarithm of the lifetime is normal, with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float

    def problems(self) -> Iterator[tuple[str, str]]:
        if not math.isfinite(self.mu):
            yield f"has the log-normal mean {self.mu!r}", "use a finite number"
        yield from not_positive("log-normal deviation", self.sigma)
