"""How the elements of a fault tree are connected. Facts and checks are computed from this."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from faultloom.metamodels.graphs import depth_first
from faultloom.metamodels.model import Element, Model
from faultloom.metamodels.tree.elements import BasicEvent, Node

E = TypeVar("E", bound=Element)


@dataclass(frozen=True, kw_only=True)
class TreeStructure(Model):
    """Events, gates, and the elements of `maintenance` and its like, in the order of the file."""

    top: str
    elements: tuple[Element, ...]
    downtime_cost: float = 0.0
    failed: tuple[str, ...] = ()  # evidence: events that are down at time 0
    ordered_start: bool = False  # failures at time 0 come one at a time, in any order, and not together

    @cached_property
    def by_id(self) -> Mapping[str, Element]:
        return {element.id: element for element in self.elements}

    @cached_property
    def users(self) -> Mapping[str, list[Element]]:
        """For each id, the elements that mention it."""
        users: dict[str, list[Element]] = {element.id: [] for element in self.elements}
        for element in self.elements:
            for mentioned in dict.fromkeys(element.references):
                users.setdefault(mentioned, []).append(element)
        return users

    def references_of(self, name: str) -> tuple[str, ...]:
        return self.by_id[name].references

    def all(self, kind: type[E]) -> list[E]:
        return [element for element in self.elements if isinstance(element, kind)]

    def events(self, names: Iterable[str]) -> list[BasicEvent]:
        """The basic events among those named."""
        return [event for event in map(self.by_id.get, names) if isinstance(event, BasicEvent)]

    def bottom_up(self, *roots: str, leaves: Container[str] = ()) -> list[Node]:
        """The nodes from the roots (default: all) down to the leaves, each after its inputs, in depth-first order."""
        known = self.by_id

        def inputs(name: str) -> tuple[str, ...]:
            node = known.get(name)
            return node.references if isinstance(node, Node) and name not in leaves else ()

        order, _ = depth_first(roots or known, inputs)
        return [node for node in map(known.get, order) if isinstance(node, Node)]
