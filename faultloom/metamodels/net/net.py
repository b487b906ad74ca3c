"""Stochastic Petri nets: a GSPN, or with fixed delays a DSPN. Expressions read the marking before a firing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from faultloom.metamodels.core.expressions import ONE, TRUE, ZERO, Expr, variables
from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.model import Element, Model

Point = tuple[float, float]


@dataclass(frozen=True, slots=True, kw_only=True)
class Place(Element):
    noun = "place"
    tokens: Expr = ZERO
    bound: int | None = None  # a known most, which exports declare; it does not block transitions
    position: Point | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Arc:
    place: str
    multiplicity: Expr = ONE


@dataclass(frozen=True, slots=True, kw_only=True)
class Transition(Element):
    """Enabled if the guard holds, each input has its multiplicity, and each inhibitor has less than its own."""

    inputs: tuple[Arc, ...] = ()
    outputs: tuple[Arc, ...] = ()
    inhibitors: tuple[Arc, ...] = ()
    guard: Expr = TRUE
    position: Point | None = field(default=None, compare=False)

    @property
    def references(self) -> tuple[str, ...]:
        return tuple(arc.place for arc in (*self.inputs, *self.outputs, *self.inhibitors))


@dataclass(frozen=True, slots=True, kw_only=True)
class TimedTransition(Transition):
    """Fires at `rate` times the lesser of `servers` (None: unlimited) and its enabling degree."""

    noun = "timed transition"

    rate: Expr
    servers: Expr | None = ONE


@dataclass(frozen=True, slots=True, kw_only=True)
class ImmediateTransition(Transition):
    """Weights are normalised within a `choice` group; enabled groups of top priority are a real choice."""

    noun = "immediate transition"

    weight: Expr = ONE
    priority: int = 1
    choice: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class DelayedTransition(Transition):
    """Fires after a fixed delay, evaluated when it becomes enabled and forgotten when it is disabled."""

    noun = "delayed transition"

    delay: Expr


@dataclass(frozen=True, slots=True, kw_only=True)
class NetReward(Element):
    state: Expr = ZERO
    impulses: tuple[tuple[str, Expr], ...] = ()  # transition, amount


REWARD_MEASURES = {
    "tokens": "place",
    "reward": "reward",
    "cumulative": "reward",
    "average": "reward",
}  # what each names


@dataclass(frozen=True, slots=True, kw_only=True)
class ComposedMeasure(Element):
    """A function of other measures at the time asked. Each variable is one, named as it is asked: `reward:failed`."""

    value: Expr

    @property
    def references(self) -> tuple[str, ...]:
        return tuple(variables(self.value))


@dataclass(frozen=True, kw_only=True)
class Net(Model):
    kind: ClassVar[str] = "net"

    places: tuple[Place, ...]
    transitions: tuple[Transition, ...]
    rewards: tuple[NetReward, ...] = ()
    measures: tuple[ComposedMeasure, ...] = ()  # each may use those before it
    listed_order: bool = False  # delays that end together fire as listed; otherwise their order must not matter
    labels: Mapping[str, Expr] = field(default_factory=dict)  # named conditions

    def elements(self) -> Iterator[Element]:
        yield from self.places
        yield from self.transitions
        yield from self.rewards

    def check(self) -> Iterator[Diagnostic]:
        from faultloom.metamodels.net.checks import check_net  # which needs the classes above

        return check_net(self)
