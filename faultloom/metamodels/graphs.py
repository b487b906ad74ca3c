"""Small graph routines that never recurse. Every command needs them, so they do without a library's start-up."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T", bound=Hashable)


def reachable(starts: Iterable[T], neighbours: Callable[[T], Iterable[T]]) -> dict[T, None]:
    """The starts and all that they lead to, as an ordered set."""
    found = dict.fromkeys(starts)
    pending = list(found)
    while pending:
        for neighbour in neighbours(pending.pop()):
            if neighbour not in found:
                found[neighbour] = None
                pending.append(neighbour)
    return found


def depth_first(starts: Iterable[T], neighbours: Callable[[T], Iterable[T]]) -> tuple[list[T], list[list[T]]]:
    """Every vertex after those that it leads to, and some cycles: at least one if there is any, and none overlap."""
    order: list[T] = []
    cycles: list[list[T]] = []
    depth: dict[T, int | None] = {}  # None once finished
    path: list[T] = []
    reported = 0  # the path up to here is part of a reported cycle, or above one
    pending: list[Iterator[T]] = [iter(starts)]
    while pending:
        for vertex in pending[-1]:
            if vertex not in depth:
                depth[vertex] = len(path)
                path.append(vertex)
                pending.append(iter(neighbours(vertex)))
                break
            start = depth[vertex]
            if start is not None and start >= reported:
                cycles.append([*path[start:], vertex])
                reported = len(path)
        else:
            pending.pop()
            if path:
                order.append(path.pop())
                depth[order[-1]] = None
                reported = min(reported, len(path))
    return order, cycles


class Partition(Generic[T]):
    """Disjoint sets. An item that was never joined is a set of its own."""

    def __init__(self) -> None:
        self._parent: dict[T, T] = {}

    def find(self, item: T) -> T:
        root = item
        while root in self._parent:
            root = self._parent[root]
        while item != root:
            self._parent[item], item = root, self._parent[item]
        return root

    def join(self, items: Iterable[T]) -> None:
        roots = list(dict.fromkeys(map(self.find, items)))
        for root in roots[1:]:
            self._parent[root] = roots[0]

    def groups(self, items: Iterable[T]) -> dict[T, list[T]]:
        groups: dict[T, list[T]] = {}
        for item in items:
            groups.setdefault(self.find(item), []).append(item)
        return groups


def independent_vertices(roots: Iterable[T], neighbours: Callable[[T], Iterable[T]]) -> set[T]:
    """The vertices of an acyclic graph whose descendants can be reached only through them.

    Dutuit and Rauzy's linear method: every visit to a descendant falls inside the first visit to the vertex.
    """
    entered: dict[T, int] = {}
    left: dict[T, int] = {}
    last_seen: dict[T, int] = {}
    stack = [(root, False) for root in roots]
    clock = 0
    while stack:
        vertex, expanded = stack.pop()
        last_seen[vertex] = clock = clock + 1
        if expanded:
            left[vertex] = clock
        elif vertex not in entered:
            entered[vertex] = clock
            stack.append((vertex, True))
            stack.extend((neighbour, False) for neighbour in neighbours(vertex))
    visits: dict[T, tuple[int, int]] = {}  # the first and last, to a vertex or below it
    independent = set()
    for vertex, end in left.items():
        below = [visits[neighbour] for neighbour in neighbours(vertex)]
        first = min((start for start, _ in below), default=end)
        last = max((stop for _, stop in below), default=0)
        if entered[vertex] < first and last < end:
            independent.add(vertex)
        visits[vertex] = min(first, entered[vertex]), max(last, last_seen[vertex])
    return independent
