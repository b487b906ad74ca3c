"""Looking for non-conformance over a simulator's seeds.

A node of the search tree is a flight. Its children keep its seeds up to some second and draw a new one from there on.
Selection is by upper confidence bounds, with progressive widening since the seeds are without number.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from faultloom.analysis.encounters.conformance import LEVELS, Conformance, Synchronisation, conformance
from faultloom.analysis.encounters.flights import fly
from faultloom.analysis.encounters.simulators import Simulator
from faultloom.analysis.encounters.table import AdvisoryTable

_EXPLORATION = 0.03  # against rewards that lie between 0 and 1


@dataclass
class _Node:
    seed: str
    first_open: int  # the first second that a child may draw anew
    last_open: int
    best: float = 0.0  # of its own reward and its descendants'
    visits: int = 1
    children: list[_Node] = field(default_factory=list)


def _closeness(checked: Conformance, level: str) -> tuple[float, int]:
    """How near the flight comes to failing at this level, from 0 to 1, and after which second it comes nearest."""
    shared = [(levels[level].weighted, second) for second, levels in enumerate(checked.seconds, 1) if level in levels]
    least, second = min(shared, default=(1.0, 0))
    return 1 - math.sqrt(least), second


def _path_to_widen(root: _Node) -> list[_Node]:
    path = [root]
    while len(path[-1].children) >= math.sqrt(path[-1].visits):
        parent = path[-1]
        spread = _EXPLORATION * math.sqrt(math.log(parent.visits))
        path.append(max(parent.children, key=lambda child: child.best + spread / math.sqrt(child.visits)))
    return path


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
    rng, root = random.Random(seed), _Node("", 0, 0)
    for _ in range(flights):
        path = _path_to_widen(root) if method == "tree" else [root]
        parent, fresh = path[-1], rng.randrange(10**6)
        second = rng.randint(parent.first_open, max(parent.first_open, parent.last_open))
        kept = [part for part in parent.seed.split(",") if not part.startswith(f"{second}:")]
        name = ",".join([*kept, f"{second}:{fresh}"]) if parent is not root else str(fresh)
        checked = conformance(table, fly(table, simulator, name), synchronisation)
        reward, nearest = _closeness(checked, level)
        # A finding earns nothing more: its neighbours would only repeat it.
        child = _Node(
            name, max(second, 1), min(nearest + 1, len(checked.seconds)), 0.0 if checked.failures(level) else reward
        )
        parent.children.append(child)
        for node in path:
            node.visits, node.best = node.visits + 1, max(node.best, child.best)
        yield checked
