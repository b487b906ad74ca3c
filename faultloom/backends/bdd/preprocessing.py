"""Rewrites that keep a graph's function and give it more and smaller modules. Each is linear in the graph's size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from faultloom.backends.bdd.graph import ALL, Graph
from faultloom.metamodels.graphs import depth_first
from faultloom.metamodels.settings import Settings

_FAN_IN = 16  # of a gate over independent arguments: what is done for each variable of a module stays cheap


def preprocessed(graph: Graph, settings: Settings) -> tuple[Graph, list[int]]:
    """An equivalent graph, and its modules from the bottom up: gates that share nothing with the rest."""
    if settings.uses("coalescing"):
        graph = _coalesced(graph)
    if settings.uses("factoring"):
        graph = _factored(graph)
    if not settings.uses("modules"):
        return graph, [graph.root >> 1] if graph.root >> 1 > graph.leaf_count else []
    graph = _grouped(graph)
    visits = _Visits.of(graph)
    return graph, [node for node in graph.gates(visits.parents) if visits.is_module(node)]


def _coalesced(graph: Graph) -> Graph:
    """and(a, and(b, c)) becomes and(a, b, c), if nothing else uses the inner gate."""
    parents = graph.parents()
    absorbed = {
        literal
        for node in graph.gates(parents)
        if graph.kinds[node] == ALL
        for literal in graph.arguments[node]
        if not literal & 1 and parents[literal >> 1] == 1 and graph.arguments[literal >> 1]
        if graph.kinds[literal >> 1] == ALL
    }

    def build(new: Graph, node: int, images: list[int]) -> int:
        flat: Sequence[int] = graph.arguments[node]
        if not absorbed.isdisjoint(flat):
            flat, _ = depth_first(flat, lambda literal: graph.arguments[literal >> 1] if literal in absorbed else ())
        return new.gate(graph.kinds[node], [images[literal] for literal in flat if literal not in absorbed])

    kept = (node for node in graph.gates(parents) if 2 * node not in absorbed)
    return graph.rebuilt(kept, build) if absorbed else graph


def _factored(graph: Graph) -> Graph:
    """Literals that are arguments of just the same conjunctions get a conjunction of their own."""
    parents = graph.parents()
    users: dict[int, list[int]] = {}
    for node in graph.gates(parents):
        if graph.kinds[node] == ALL:
            for literal in graph.arguments[node]:
                if parents[literal >> 1] > 1:
                    users.setdefault(literal, []).append(node)
    together: dict[tuple[int, ...], list[int]] = {}
    for literal, gates in users.items():
        if len(gates) == parents[literal >> 1]:
            together.setdefault(tuple(gates), []).append(literal)
    groups = {literal: group for group in together.values() if len(group) > 1 for literal in group}

    def build(new: Graph, node: int, images: list[int]) -> int:
        arguments = [
            new.all_of(images[member] for member in groups[literal]) if literal in groups else images[literal]
            for literal in graph.arguments[node]
            if literal not in groups or groups[literal][0] == literal
        ]
        return new.gate(graph.kinds[node], arguments)

    return graph.rebuilt(graph.gates(parents), build) if groups else graph


@dataclass(frozen=True)
class _Visits:
    """The dates of a depth-first walk, which show the modules (Dutuit and Rauzy 1996)."""

    parents: list[int]
    entered: list[int]
    left: list[int]
    earliest: list[int]  # of any visit to the node or one below it
    latest: list[int]
    latest_below: list[int]

    @classmethod
    def of(cls, graph: Graph) -> _Visits:
        entered, left, latest = [0] * len(graph), [0] * len(graph), [0] * len(graph)
        stack, date = [graph.root >> 1], 0
        while stack:
            node, date = stack.pop(), date + 1
            if node < 0:
                left[~node] = latest[~node] = date
                continue
            latest[node] = date
            if not entered[node]:
                entered[node] = date
                if graph.arguments[node]:
                    stack.append(~node)
                    stack.extend([literal >> 1 for literal in graph.arguments[node]])
        parents, earliest, latest_below = graph.parents(), entered.copy(), [0] * len(graph)
        for node in graph.gates(parents):
            earliest[node] = min(entered[node], *[earliest[literal >> 1] for literal in graph.arguments[node]])
            latest_below[node] = max([latest[literal >> 1] for literal in graph.arguments[node]])
            latest[node] = max(latest[node], latest_below[node])
        return cls(parents, entered, left, earliest, latest, latest_below)

    def is_module(self, node: int) -> bool:
        return self.earliest[node] == self.entered[node] and self.latest_below[node] <= self.left[node]

    def clusters(self, node: int, literals: tuple[int, ...]) -> tuple[list[list[int]], list[int]]:
        """Sets of a gate's arguments that share nothing with any other part of the graph, and the other arguments."""
        alone = {literal for literal in literals if self.parents[literal >> 1] == 1 and self.is_module(literal >> 1)}
        runs: list[list[int]] = []
        ends: list[int] = []
        for literal in sorted(set(literals) - alone, key=lambda literal: self.earliest[literal >> 1]):
            if not runs or self.earliest[literal >> 1] > ends[-1]:
                runs.append([])
                ends.append(0)
            runs[-1].append(literal)
            ends[-1] = max(ends[-1], self.latest[literal >> 1])
        keys = {literal: literal for literal in alone}
        for run, end in zip(runs, ends, strict=True):
            if self.earliest[run[0] >> 1] > self.entered[node] and end < self.left[node]:
                keys |= dict.fromkeys(run, run[0])
        private: dict[int, list[int]] = {}
        for literal in literals:
            if literal in keys:
                private.setdefault(keys[literal], []).append(literal)
        return list(private.values()), [literal for literal in literals if literal not in keys]


def _grouped(graph: Graph) -> Graph:
    """The arguments of a conjunction that share nothing with the rest move into gates of their own."""
    visits = _Visits.of(graph)

    def build(new: Graph, node: int, images: list[int]) -> int:
        literals = graph.arguments[node]
        if graph.kinds[node] != ALL or len(literals) == 2:
            return new.gate(graph.kinds[node], [images[literal] for literal in literals])
        clusters, shared = visits.clusters(node, literals)
        parts = [new.all_of([images[literal] for literal in cluster]) for cluster in clusters]
        while len(parts) > _FAN_IN:
            parts = [new.all_of(parts[start : start + _FAN_IN]) for start in range(0, len(parts), _FAN_IN)]
        return new.all_of([*(images[literal] for literal in shared), new.all_of(parts)])

    return graph.rebuilt(graph.gates(visits.parents), build)
