"""Looking for non-conformance over a simulator's seeds.

A node of the search tree is a flight. Its children keep its seeds up to some second and draw a new one from there on.
Selection is by upper confidence bounds, with progressive widening since the seeds are without number. A flight is
rewarded for low conformance, and for reaching a part of the grid that few others have: a rare mismatch gives no sign
until it is near.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from faultloom.metamodels.encounter import Encounter, Point
from faultloom.workflows.encounters.conformance import LEVELS, Conformance, Synchronisation, conformance
from faultloom.workflows.encounters.flights import fly
from faultloom.workflows.encounters.simulators import Simulator
from faultloom.workflows.encounters.table import AdvisoryTable

_EXPLORATION = 0.03  # against rewards from 0 to 1
_NOVELTY = 0.8  # its share in the reward; the rest is for low conformance
_STRETCH = 3  # seconds. Getting somewhere early is new too, since it leaves time to go further

Cell = tuple[int, int, int]  # an axis, a cell along it, and a stretch of time


@dataclass
class _Node:
    seed: str = ""
    closeness: float = 0.0  # to failing, from 0 to 1
    closest: int = 0  # the second at which it is that close
    cells: dict[Cell, int] = field(default_factory=dict)  # each with the second at which the flight got there
    visits: int = 1
    best: float = 0.0  # of its own reward and its descendants'
    children: list[_Node] = field(default_factory=list)


class _Tree:
    def __init__(self, seed: int) -> None:
        self.rng = random.Random(seed)
        self.nodes = [_Node()]
        self.reached = Counter[Cell]()

    def select(self) -> list[_Node]:
        for node in reversed(self.nodes):
            novelty = 1 / math.sqrt(min((self.reached[cell] for cell in node.cells), default=math.inf))
            node.best = max(
                [_NOVELTY * novelty + (1 - _NOVELTY) * node.closeness, *(child.best for child in node.children)]
            )
        path = self.nodes[:1]
        while len(path[-1].children) >= math.sqrt(path[-1].visits):
            spread = _EXPLORATION * math.sqrt(math.log(path[-1].visits))
            path.append(max(path[-1].children, key=lambda child: child.best + spread / math.sqrt(child.visits)))
        return path

    def child_seed(self, parent: _Node) -> str:
        fresh = self.rng.randrange(10**6)
        if not parent.seed:
            return str(fresh)
        rarest = min(parent.cells, key=self.reached.__getitem__, default=None)
        # Keep the way to what was new, or draw again the second in which the flight nearly failed.
        second = parent.cells[rarest] + 1 if rarest and self.rng.random() < _NOVELTY else max(parent.closest, 1)
        first, *later = parent.seed.split(",")
        return ",".join([first, *(part for part in later if int(part.split(":")[0]) < second), f"{second}:{fresh}"])

    def add(self, path: list[_Node], child: _Node) -> None:
        self.nodes.append(child)
        self.reached.update(child.cells.keys())
        path[-1].children.append(child)
        for node in path:
            node.visits += 1


def _node_of(checked: Conformance, level: str, model: Encounter) -> _Node:
    if checked.failures(level):
        return _Node(checked.flight.seed)  # a finding earns nothing more: its neighbours would only repeat it
    shared = [(levels[level].weighted, second) for second, levels in enumerate(checked.seconds, 1) if level in levels]
    least, closest = min(shared, default=(1.0, 0))
    cells: dict[Cell, int] = {}
    for second, seen in enumerate(checked.flight.observations):
        for number, (axis, value) in enumerate(zip(model.axes, seen.point, strict=True)):
            if level == axis.id or level not in Point._fields:
                cells.setdefault((number, axis.spread(value)[0][0], second // _STRETCH), second)
    return _Node(checked.flight.seed, 1 - math.sqrt(least), closest, cells)


def search(
    table: AdvisoryTable,
    simulator: Simulator,
    flights: int,
    *,
    method: Literal["tree", "random"] = "tree",
    level: str = "state",
    synchronisation: Synchronisation = "stepwise",
    seed: int = 0,
) -> Iterator[Conformance]:
    """Each flight as it is tried. A finding has `failures(level)`, and `fly` replays it from its seed."""
    if method not in ("tree", "random") or level not in LEVELS:
        raise ValueError(f"the method is 'tree' or 'random', and the level one of {', '.join(LEVELS)}")
    tree = _Tree(seed)
    for _ in range(flights):
        path = tree.select() if method == "tree" else tree.nodes[:1]
        checked = conformance(table, fly(table, simulator, tree.child_seed(path[-1])), synchronisation)
        tree.add(path, _node_of(checked, level, table.model))
        yield checked
