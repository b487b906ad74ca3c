"""Static gates as binary decision diagrams. `docs/static-analysis.md` gives the methods."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from faultloom.backends.arrays import Floats
from faultloom.backends.bdd import kernels
from faultloom.backends.bdd.building import Diagram, build
from faultloom.backends.bdd.graph import graph_of
from faultloom.backends.bounds import ROUNDOFF
from faultloom.metamodels.diagnostics import LimitExceeded
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.elements import BasicEvent
from faultloom.metamodels.tree.fault_tree import FaultTree

_CELLS_AT_ONCE = 1 << 23
_ROWS_UP_TO = 2000  # nodes: below it, numpy takes all the time points of a node at once


class StaticFunction:
    """The static gates from `root` down to its leaves, which are independent of each other.

    `leaves` lists those given, in their order, and then any other basic events under the root. A given leaf may be a
    gate of any kind: what is under it is not looked at. House events that are not given are constants, and so are
    the leaves that `certain` lists, each with whether it is failed.
    """

    def __init__(
        self,
        tree: FaultTree,
        root: str,
        leaves: Iterable[str] = (),
        settings: Settings | None = None,
        certain: Iterable[tuple[str, bool]] = (),
    ) -> None:
        given = dict.fromkeys(leaves)
        elements = tree.bottom_up(root, leaves=given)
        self.leaves = tuple(given | {element.id: None for element in elements if isinstance(element, BasicEvent)})
        try:
            self.diagram: Diagram = build(graph_of(elements, self.leaves, certain), settings or Settings())
        except LimitExceeded as refusal:
            raise LimitExceeded(replace(cause, span=elements[-1].span) for cause in refusal.diagnostics) from None
        diagram = self.diagram
        leaf_cells = 2 * (len(diagram.table) + np.arange(len(self.leaves)))
        self.sources = np.concatenate([leaf_cells, diagram.roots]).astype(np.int32)[diagram.parts]

    @property
    def size(self) -> int:
        """The number of BDD nodes."""
        return len(self.diagram.table)

    @property
    def rounding(self) -> float:
        """A bound on the relative error of `evaluate`, to which the sum of the leaves' own relative errors adds.

        Each result is a sum of products of positive numbers, in which no variable comes twice.
        """
        return 3 * ROUNDOFF * len(self.diagram.parts)

    def edge_values(self, failed: Floats, working: Floats) -> Floats:
        """The probability of every edge, followed by those of the leaves: `sources` points into it."""
        table, count = self.diagram.table, self.size
        values = np.zeros((2 * (count + len(self.leaves)), *failed.shape[1:]))
        values[1], values[2 * count :: 2], values[2 * count + 1 :: 2] = 1, failed, working
        if values.ndim == 1:
            table.runner.call(kernels.weigh, table.nodes, self.sources, values, count, steps=count // 4)
        else:
            kernels.weigh(table.nodes[: count * kernels.WIDTH].tolist(), self.sources.tolist(), values, count)
        return values

    def evaluate(self, failed: ArrayLike, working: ArrayLike) -> tuple[Floats, Floats]:
        """The probabilities that the root is failed and is working, each with a small relative error.

        The arguments have a row for each leaf, and may have further axes, such as time, which the results keep.
        """
        down, up = np.asarray(failed, np.float64), np.asarray(working, np.float64)
        shape, top = down.shape[1:], self.diagram.top
        points = int(np.prod(shape))
        down, up = down.reshape(len(self.leaves), points), up.reshape(len(self.leaves), points)
        results = np.empty((2, points))
        if points > 4 and self.size <= _ROWS_UP_TO:
            width = max(1, _CELLS_AT_ONCE // (self.size + len(self.leaves)))
            for block in (slice(start, start + width) for start in range(0, points, width)):
                results[:, block] = self.edge_values(down[:, block], up[:, block])[[top, top ^ 1]]
        else:
            for point in range(points):
                results[:, point] = self.edge_values(down[:, point], up[:, point])[[top, top ^ 1]]
        results = np.minimum(results, 1)
        return results[0].reshape(shape), results[1].reshape(shape)
