"""`kind: mdpn`."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from faultloom.formats.yaml.document import Document
from faultloom.formats.yaml.net import FiringEntry, NetParts, RewardEntry
from faultloom.formats.yaml.schema import Entry, Header, Keyword, Names, Number, short_for
from faultloom.metamodels.decision.mdpn import Mdpn, Move
from faultloom.metamodels.net.net import Place


class PlaceEntry(Entry):
    tokens: Number = "0"
    bound: Number | None = Field(default=None, description="The most tokens that it holds between two steps.")
    label: str = ""


class DecisionEntry(FiringEntry):
    components: Names
    type: Annotated[Literal["run", "stop"], Keyword] = "stop"
    priority: Number = "1"


class ProbabilisticEntry(DecisionEntry):
    weight: Number = "1"


class MdpnFile(Header):
    components: Names
    places: dict[str, Annotated[PlaceEntry, short_for("tokens", Number | PlaceEntry)]]
    decision: dict[str, DecisionEntry] = Field(default={})
    probabilistic: dict[str, ProbabilisticEntry] = Field(default={})
    rewards: dict[str, RewardEntry] = Field(default={})
    labels: dict[str, str] = Field(default={}, description="Named conditions. 'failed' is the top event.")


SCHEMA = MdpnFile


def build(document: Document, content: MdpnFile) -> Mdpn:
    reader = _Reader(document, {*content.places, *document.broken})
    return Mdpn(
        components=tuple(content.components),
        places=tuple(reader.place(name, entry) for name, entry in content.places.items()),
        decision=tuple(reader.move(entry, "decision", name) for name, entry in content.decision.items()),
        probabilistic=tuple(reader.move(entry, "probabilistic", name) for name, entry in content.probabilistic.items()),
        rewards=tuple(reader.reward(name, entry) for name, entry in content.rewards.items()),
        labels={name: reader.condition(text, "labels", name) for name, text in content.labels.items()},
    )


class _Reader(NetParts):
    def place(self, name: str, entry: PlaceEntry) -> Place:
        path = ("places", name)
        bound = None if entry.bound is None else self.document.whole(entry.bound, *path, "bound")
        tokens = self.number(entry.tokens, *path)
        return Place(id=name, label=entry.label, span=self.document.span(*path), tokens=tokens, bound=bound)

    def move(self, entry: DecisionEntry, *path: str) -> Move:
        return Move(
            components=tuple(dict.fromkeys(entry.components)),
            stop=entry.type == "stop",
            priority=self.document.whole(entry.priority, *path, "priority"),
            weight=self.number(getattr(entry, "weight", "1"), *path, "weight"),
            **self.firing(entry, *path),
        )
