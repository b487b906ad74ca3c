"""Markov decision Petri nets: a decision net and a probabilistic net that take turns on the same places."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from faultloom.metamodels.core.expressions import Const, Expr, bind
from faultloom.metamodels.core.labels import FAILED, STEPS_DOWN
from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.model import Model
from faultloom.metamodels.naming_checks import undefined_names
from faultloom.metamodels.net.net import ImmediateTransition, Net, NetReward, Place


@dataclass(frozen=True, slots=True, kw_only=True)
class Move(ImmediateTransition):
    """Fires only while none of its components has stopped. A stop transition stops them all; a run transition none."""

    components: tuple[str, ...]
    stop: bool = True


def participants(moves: Sequence[Move]) -> dict[str, list[Move]]:
    """The components that must stop before a net's turn is over, each with its transitions."""
    found: dict[str, list[Move]] = {}
    for move in moves:
        for component in move.components:
            found.setdefault(component, []).append(move)
    return found


@dataclass(frozen=True, kw_only=True)
class Mdpn(Model):
    """One step is a turn of the `decision` net, whose conflicts are choices, and then one of the `probabilistic`."""

    kind: ClassVar[str] = "mdpn"

    places: tuple[Place, ...]
    components: tuple[str, ...]
    decision: tuple[Move, ...]
    probabilistic: tuple[Move, ...]
    rewards: tuple[NetReward, ...] = ()  # the state part is earned before the decision
    labels: Mapping[str, Expr] = field(default_factory=dict)

    def parts(self) -> Net:
        """Places, transitions and rewards, without the rule of turns."""
        return Net(
            name=self.name,
            span=self.span,
            parameters=self.parameters,
            studies=self.studies,
            places=self.places,
            transitions=(*self.decision, *self.probabilistic),
            rewards=self.rewards,
            labels=self.labels,
        )

    def check(self) -> Iterator[Diagnostic]:
        yield from self.parts().check()
        for place in self.places:
            tokens = bind(place.tokens, self.parameters)
            if place.bound is not None and isinstance(tokens, Const) and tokens.value > place.bound:
                yield place.fault("bad-value", f"'{place.id}' starts above its bound", "raise the bound")
        for reward in self.rewards:
            if reward.id == STEPS_DOWN and FAILED in self.labels:
                yield reward.fault(
                    "duplicate-name", f"'{STEPS_DOWN}' is the reward of the label '{FAILED}'", "rename it"
                )
        for moves, net in ((self.decision, "decision"), (self.probabilistic, "probabilistic")):
            for move in moves:
                yield from undefined_names(move, move.components, self.components)
                if not move.components:
                    yield move.fault("no-components", f"'{move.id}' has no component", "list them in 'components'")
            for component, own in participants(moves).items():
                if not any(move.stop for move in own):
                    message = f"'{component}' has no stop transition in the {net} net, so that its turn never ends"
                    yield own[0].fault("never-stops", message, "give one of its transitions 'type: stop'")
