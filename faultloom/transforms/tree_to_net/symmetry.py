"""Symmetry reduction: interchangeable parts of the tree are kept sorted by their markings."""

from __future__ import annotations

from dataclasses import dataclass

from faultloom.metamodels.core.expressions import FALSE, Expr, Op, Var, apply, ite
from faultloom.metamodels.model import Element
from faultloom.metamodels.tree.symmetry import TreeGraph
from faultloom.transforms.engine import TranslationRule
from faultloom.transforms.net_builder import Firing, PlaceKey, emptied
from faultloom.transforms.tree_to_net.scope import Band, TreeScope


@dataclass(frozen=True, slots=True, kw_only=True)
class Exchange(Element):
    """The element `id` and its twin can trade places, if all these pairs of places trade tokens."""

    twin: str
    pairs: tuple[tuple[Var, Var], ...]


def exchanges(net: TreeScope) -> list[Exchange]:
    graph = TreeGraph(net.tree)
    rank = graph.position
    keys = sorted(net.places, key=lambda key: (rank[key[0]], key[1], -1 if key[2] is None else rank[key[2]]))
    position = {key: index for index, key in enumerate(keys)}
    concerning: dict[str, list[PlaceKey]] = {}
    for key in keys:
        for name in {key[0], key[2] or key[0]}:
            concerning.setdefault(name, []).append(key)
    found = []
    for first, twin, image in graph.symmetries():
        moved = sorted({key for name in image for key in concerning.get(name, ())}, key=position.__getitem__)
        targets = [
            (image.get(owner, owner), role, subject and image.get(subject, subject)) for owner, role, subject in moved
        ]
        if all(target in position for target in targets):
            pairs = [(a, b) for a, b in zip(moved, targets, strict=True) if position[a] < position[b]]
            found.append(Exchange(id=first, twin=twin, pairs=tuple((net.get(*a), net.get(*b)) for a, b in pairs)))
    return found


class SortTwins(TranslationRule[Exchange, TreeScope]):
    """Two interchangeable parts swap their tokens when that makes the marking smaller in dictionary order."""

    pattern = Exchange

    def produce(self, exchange: Exchange, net: TreeScope) -> None:
        unsorted: Expr = FALSE
        for left, right in reversed(exchange.pairs):
            unsorted = ite(apply(Op.EQ, left, right), unsorted, apply(Op.GT, left, right))
        both_ways = [*exchange.pairs, *((right, left) for left, right in exchange.pairs)]
        firing = Firing(when=unsorted, take=emptied(place for place, _ in both_ways), give=list(both_ways))
        net.immediate(exchange, "swaps with", net.turn(Band.SYMMETRY), firing, exchange.twin)
