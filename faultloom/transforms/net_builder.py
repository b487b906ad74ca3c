"""A net under construction, for rules that give each source element a subnet."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from faultloom.metamodels.core.expressions import (
    ONE,
    TRUE,
    ZERO,
    Apply,
    Expr,
    Op,
    Var,
    all_of,
    apply,
    as_expr,
    conjuncts,
    const,
)
from faultloom.metamodels.model import Element, Scalar
from faultloom.metamodels.net.net import Arc, DelayedTransition, ImmediateTransition, Place, TimedTransition, Transition
from faultloom.transforms.engine import Scope

Rank = tuple[float, ...]  # immediate transitions fire in the order of their ranks; equal ranks race
Move = Var | tuple[Var, Expr]  # one token, or so many
PlaceKey = tuple[str, str, str | None]  # owner, role, and the other element that the role concerns


def marked(place: Var) -> Expr:
    return apply(Op.GE, place, 1)


def emptied(places: Iterable[Var]) -> list[Move]:
    return [(place, place) for place in places]


@dataclass(frozen=True, kw_only=True)
class Firing:
    """When a transition is enabled, which tokens it moves, and which rewards it earns."""

    when: Expr = TRUE
    take: list[Move] = field(default_factory=list)
    give: list[Move] = field(default_factory=list)
    earn: list[tuple[str, Expr]] = field(default_factory=list)

    def __add__(self, other: Firing) -> Firing:
        return together([self, other])


def together(parts: Sequence[Firing]) -> Firing:
    return Firing(
        when=all_of(part.when for part in parts),
        take=[move for part in parts for move in part.take],
        give=[move for part in parts for move in part.give],
        earn=[gain for part in parts for gain in part.earn],
    )


class NetBuilder(Scope):
    """Subnets meet only at places, which rules find by owner and role."""

    def __init__(self) -> None:
        super().__init__()
        self.places: dict[PlaceKey, Place] = {}
        self.impulses: dict[str, dict[str, Expr]] = {}  # by reward and transition
        self._owned: dict[str, list[Var]] = {}
        self._transitions: list[Transition] = []
        self._ranks: dict[str, Rank] = {}

    def _identity(self, owner: Element, role: str, subject: str | None) -> dict[str, Any]:
        concerning = role if subject is None else f"{role} {subject}"
        name = self.fresh(f"{owner.id}_{concerning.replace(' ', '_')}")
        self.link(owner.id, concerning, name)
        return {"id": name, "label": f"{owner.id} {concerning}", "span": owner.span}

    def place(self, owner: Element, role: str, subject: str | None = None, *, tokens: int = 0, bound: int = 1) -> Var:
        place = Place(tokens=const(tokens), bound=bound, **self._identity(owner, role, subject))
        self.places[owner.id, role, subject] = place
        self._owned.setdefault(owner.id, []).append(Var(place.id))
        return Var(place.id)

    def get(self, owner: str, role: str, subject: str | None = None) -> Var:
        return Var(self.places[owner, role, subject].id)

    def any(self, owner: str, role: str, subject: str | None = None) -> list[Var]:
        """The place in a list, which is empty if the owner's rule made none."""
        return [self.get(owner, role, subject)] if (owner, role, subject) in self.places else []

    def owned(self, owner: str) -> list[Var]:
        return self._owned.get(owner, [])

    def timed(self, owner: Element, role: str, rate: Expr | Scalar, firing: Firing, subject: str | None = None) -> None:
        if as_expr(rate) not in (ZERO, const(0.0)):
            self._add(TimedTransition(rate=as_expr(rate), **self._identity(owner, role, subject)), firing)

    def delayed(self, owner: Element, role: str, delay: float, firing: Firing) -> None:
        self._add(DelayedTransition(delay=const(delay), **self._identity(owner, role, None)), firing)

    def immediate(self, owner: Element, role: str, rank: Rank, firing: Firing, subject: str | None = None) -> None:
        self.draw(owner, rank, {role: (1, firing)}, subject)

    def draw(
        self, owner: Element, rank: Rank, outcomes: Mapping[str, tuple[float, Firing]], subject: str | None = None
    ) -> None:
        """One step whose outcome, by role, is drawn with the given probabilities."""
        choice = None
        for role, (probability, firing) in outcomes.items():
            if probability > 0:
                identity = self._identity(owner, role, subject)
                choice = choice or identity["id"]
                self._ranks[identity["id"]] = rank
                weight = ONE if probability == 1 else const(probability)
                self._add(ImmediateTransition(weight=weight, choice=choice, **identity), firing)

    def _add(self, transition: Transition, firing: Firing) -> None:
        inputs, outputs = list(map(_arc, firing.take)), list(map(_arc, firing.give))
        moved, consumed = {arc.place for arc in (*inputs, *outputs)}, set(inputs)
        inhibitors, others = [], []
        for condition in conjuncts(firing.when):  # plain tests of a place become arcs, which every net tool shows
            negated = isinstance(condition, Apply) and condition.op is Op.NOT
            place = _tested_place(condition.operands[0] if negated else condition)
            if place and negated:
                inhibitors.append(Arc(place))
            elif place and place not in moved:
                inputs.append(Arc(place))
                outputs.append(Arc(place))
            elif not place or Arc(place) not in consumed:
                others.append(condition)
        arcs: dict[str, Any] = {"inputs": tuple(inputs), "outputs": tuple(outputs), "inhibitors": tuple(inhibitors)}
        self._transitions.append(replace(transition, guard=all_of(others), **arcs))
        for reward, amount in firing.earn:
            earned = self.impulses.setdefault(reward, {})
            earned[transition.id] = apply(Op.ADD, earned.get(transition.id, ZERO), amount)

    def transitions(self) -> Iterator[Transition]:
        """With ranks turned into priorities. Only those that race keep a choice group."""
        choices: dict[Rank, set[str | None]] = {}
        for transition in self._transitions:
            if isinstance(transition, ImmediateTransition):
                choices.setdefault(self._ranks[transition.id], set()).add(transition.choice)
        priorities = {rank: priority for priority, rank in enumerate(sorted(choices, reverse=True), 1)}
        for transition in self._transitions:
            if isinstance(transition, ImmediateTransition):
                rank = self._ranks[transition.id]
                choice = transition.choice if len(choices[rank]) > 1 else None
                yield replace(transition, priority=priorities[rank], choice=choice)
            else:
                yield transition


def _arc(move: Move) -> Arc:
    return Arc(move.id) if isinstance(move, Var) else Arc(move[0].id, move[1])


def _tested_place(condition: Expr) -> str | None:
    if isinstance(condition, Apply) and condition.op is Op.GE and condition.operands[1] == ONE:
        place = condition.operands[0]
        return place.id if isinstance(place, Var) else None
    return None
