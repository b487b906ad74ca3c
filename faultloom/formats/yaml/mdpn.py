"""`kind: mdpn`."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from faultloom.formats.yaml.document import Document
from faultloom.formats.yaml.net import Arcs, RewardEntry
from faultloom.formats.yaml.schema import Entry, Header, Keyword, Names, Number
from faultloom.metamodels.core.expressions import Expr, as_condition, as_number
from faultloom.metamodels.decision.mdpn import Mdpn, Move
from faultloom.metamodels.net.net import Arc, NetReward, Place


class PlaceEntry(Entry):
    tokens: Number = "0"
    bound: Number | None = Field(default=None, description="The most tokens that it holds between two steps.")
    label: str = ""


class DecisionEntry(Entry):
    components: Names
    type: Annotated[Literal["run", "stop"], Keyword] = "stop"
    priority: Number = "1"
    guard: str = "true"
    inputs: Arcs = Field(default={}, alias="in")
    out: Arcs = Field(default={})
    inhibit: Arcs = Field(default={})
    label: str = ""


class ProbabilisticEntry(DecisionEntry):
    weight: Number = "1"


Tokens = BeforeValidator(
    lambda value: {"tokens": value} if isinstance(value, str) else value, json_schema_input_type=Number | PlaceEntry
)


class MdpnFile(Header):
    components: Names
    places: dict[str, Annotated[PlaceEntry, Tokens]]
    decision: dict[str, DecisionEntry] = Field(default={})
    probabilistic: dict[str, ProbabilisticEntry] = Field(default={})
    rewards: dict[str, RewardEntry] = Field(default={})
    labels: dict[str, str] = Field(default={}, description="Named conditions. 'failed' is the top event.")


SCHEMA = MdpnFile


def build(document: Document) -> Mdpn:
    content = document.validated(MdpnFile)
    reader = _Reader(document, {*content.places, *document.broken})
    model = Mdpn(
        components=tuple(content.components),
        places=tuple(reader.place(name, entry) for name, entry in content.places.items()),
        decision=tuple(reader.move(entry, "decision", name) for name, entry in content.decision.items()),
        probabilistic=tuple(reader.move(entry, "probabilistic", name) for name, entry in content.probabilistic.items()),
        rewards=tuple(reader.reward(name, entry) for name, entry in content.rewards.items()),
        labels={name: reader.condition(text, "labels", name) for name, text in content.labels.items()},
    )
    return document.finished(model)


class _Reader:
    def __init__(self, document: Document, places: set[str]) -> None:
        self.document, self.places = document, places

    def number(self, text: str, *path: str) -> Expr:
        return as_number(self.document.formula(text, self.places, *path))

    def condition(self, text: str, *path: str) -> Expr:
        return as_condition(self.document.formula(text, self.places, *path))

    def place(self, name: str, entry: PlaceEntry) -> Place:
        path = ("places", name)
        bound = None if entry.bound is None else self.document.whole(entry.bound, *path, "bound")
        tokens = self.number(entry.tokens, *path)
        return Place(id=name, label=entry.label, span=self.document.span(*path), tokens=tokens, bound=bound)

    def move(self, entry: DecisionEntry, *path: str) -> Move:
        def arcs(key: str, listed: dict[str, str]) -> tuple[Arc, ...]:
            return tuple(Arc(place, self.number(count, *path, key, place)) for place, count in listed.items())

        return Move(
            id=path[1],
            label=entry.label,
            span=self.document.span(*path),
            components=tuple(dict.fromkeys(entry.components)),
            stop=entry.type == "stop",
            priority=self.document.whole(entry.priority, *path, "priority"),
            weight=self.number(getattr(entry, "weight", "1"), *path, "weight"),
            guard=self.condition(entry.guard, *path, "guard"),
            inputs=arcs("in", entry.inputs),
            outputs=arcs("out", entry.out),
            inhibitors=arcs("inhibit", entry.inhibit),
        )

    def reward(self, name: str, entry: RewardEntry) -> NetReward:
        path = ("rewards", name)
        impulses = tuple((fired, self.number(text, *path, "impulse", fired)) for fired, text in entry.impulse.items())
        state = self.number(entry.state, *path, "state")
        return NetReward(id=name, label=entry.label, span=self.document.span(*path), state=state, impulses=impulses)
