"""From a date's expression to its distribution, module by module."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.bdd import StaticFunction
from faultloom.backends.bounds import Bounds
from faultloom.backends.distributions.conditioning import Conditioning
from faultloom.backends.distributions.date_ranges import DateRange, Propagation
from faultloom.backends.distributions.dates import Aged, Date, Draw, InOrder, Ranked, Takeover, bottom_up, ranked
from faultloom.backends.distributions.envelopes import Curve, Envelope
from faultloom.backends.distributions.gates import StaticCurve, TakeoverCurve, in_order
from faultloom.backends.distributions.lives import Cells
from faultloom.metamodels.graphs import Partition, depth_first, independent_vertices
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.elements import BasicEvent, Node
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.gates import And, Or, Vote
from faultloom.metamodels.tree.laws import UnknownLaw

_MOST_CELLS = 1 << 15  # of a leaf that is conditioned on


class Solver:
    """A module is a node whose lifetimes matter to nothing else. `points` sets the effort of each call."""

    def __init__(self, root: Date, settings: Settings) -> None:
        self._root, self._settings = root, settings
        _regroup(root)
        self.nodes = bottom_up(root)
        self._modules = independent_vertices([root], lambda date: date.inputs)
        self._parts = {node: self._down_to(node, self._modules) for node in self.nodes if node in self._modules}
        self._static = {
            module
            for module in self._parts
            if isinstance(module, Ranked) and all(isinstance(n, Ranked) for n in self._inner(module))
        }
        self._functions: dict[Date, tuple[StaticFunction, list[Date]]] = {}
        # A spare that ages faster while dormant uses up more life than time passes.
        self._stretch = max([1.0, *(node.dormancy for node in self.nodes if isinstance(node, Aged))])

    @staticmethod
    def _down_to(top: Date, stops: set[Date]) -> list[Date]:
        return depth_first([top], lambda date: date.inputs if date is top or date not in stops else ())[0]

    def _inner(self, module: Date) -> list[Date]:
        return [node for node in self._parts[module] if node not in self._modules]

    @property
    def size(self) -> int:
        """About the work for one point. Warm spares take all pairs of dates, which is affordable for a few."""
        warm = sum(isinstance(node, Takeover) and node.dormancy > 0 for node in self.nodes)
        return len(self.nodes) + 128 * max(warm - 2, 0)

    def at(self, times: Floats, points: int, width: float) -> Bounds:
        """Bounds at increasing times."""
        return self._curve(times, float(times[-1]), points, width).at(times)

    def table(self, horizon: float, points: int) -> Envelope:
        return self._curve(None, horizon, points, 0.0).table(horizon, points)

    def by_conditioning(self, times: Floats, points: int) -> Bounds:
        """Bounds from the lifetimes themselves. They subtract nothing, so they can prove that a probability is 0."""
        horizon = float(times[-1])
        return self._on_lifetimes(horizon, points).envelope(times, horizon, points, 0.0).at(times)

    def deadlines(self, risks: Floats) -> Floats:
        """For each risk, a date that is passed with at most that probability. Infinity if none is known."""
        draws = [node for node in self.nodes if isinstance(node, Draw)]
        leaves: dict[Date, DateRange] = {}
        for index, draw in enumerate(draws):
            first, last = draw.life.reach(risks / len(draws)).ends
            leaves[draw] = DateRange(first + draw.shift, last + draw.shift, index, 0, 0)
        return Propagation(leaves, {}).of(self.nodes).last

    def _curve(self, times: Floats | None, horizon: float, points: int, width: float) -> Curve:
        curves: dict[Date, Curve] = {}
        on_top = set(self._function(self._root)[1]) if self._root in self._static else {self._root}
        for module, part in self._parts.items():
            if module in self._static:
                continue
            is_plain = not self._inner(module) and len(set(module.inputs)) == len(module.inputs)
            if isinstance(module, Draw):
                curves[module] = self._drawn(module, horizon * self._stretch, points)
            elif is_plain and isinstance(module, Takeover):
                start = self._table(module.inputs[0], curves, horizon, points)
                curves[module] = TakeoverCurve(start, curves[module.inputs[1]], module.dormancy)
            elif is_plain and isinstance(module, InOrder) and not module.race:
                curves[module] = in_order(module, *(self._table(n, curves, horizon, points) for n in module.inputs))
            else:
                leaves = {n: self._cells(n, curves, horizon, points) for n in part[:-1] if n in self._modules}
                asked = times if module in on_top else None
                curves[module] = Conditioning(part, leaves).envelope(asked, horizon, points, width)
        return self._lookup(self._root, curves)

    def _drawn(self, draw: Draw, horizon: float, points: int) -> Curve:
        life = draw.life.shifted(draw.shift, horizon)
        curve = life.envelope() if isinstance(life, Cells) else life
        return curve.table(horizon, points) if self._settings.bins else curve

    def _table(self, module: Date, curves: dict[Date, Curve], horizon: float, points: int) -> Envelope:
        curve = self._lookup(module, curves)
        keeps_all = isinstance(module, Draw) and isinstance(curve, Envelope)
        return curve.table(horizon, 1 << 62 if keeps_all else points)

    def _cells(self, module: Date, curves: dict[Date, Curve], horizon: float, points: int) -> Cells:
        points = min(points, _MOST_CELLS)
        if not isinstance(module, Draw):
            return Cells.within(self._table(module, curves, horizon, points))
        horizon *= self._stretch
        life = module.life.shifted(module.shift, horizon)
        if isinstance(life, Cells) and not self._settings.bins:
            return life
        return Cells.within(self._drawn(module, horizon, points).table(horizon, points))

    def _lookup(self, module: Date, curves: dict[Date, Curve]) -> Curve:
        if module not in self._static:
            return curves[module]
        function, leaves = self._function(module)
        return StaticCurve(function, [curves[leaf] for leaf in leaves])

    def _function(self, module: Date) -> tuple[StaticFunction, list[Date]]:
        """One BDD for all the static gates from this one down."""
        if module not in self._functions:
            stops = self._modules - self._static
            names = {node: str(index) for index, node in enumerate(self._down_to(module, stops))}
            leaves = [node for node in names if node in stops]
            elements = tuple(
                _gate(name, node.k, tuple(names[each] for each in node.inputs))
                if isinstance(node, Ranked) and node not in stops
                else BasicEvent(id=name, law=UnknownLaw())
                for node, name in names.items()
            )
            tree = FaultTree(top=names[module], elements=elements)
            certain = [(names[leaf], failed) for leaf in leaves if (failed := _constant(leaf)) is not None]
            function = StaticFunction(tree, tree.top, [names[leaf] for leaf in leaves], self._settings, certain)
            self._functions[module] = function, leaves
        return self._functions[module]

    def tail(self) -> tuple[float, float]:
        """A horizon for the mean, and a bound on the survival function's integral beyond it."""
        risks = np.geomspace(1e-12, 1e-282, 271)
        dates = np.maximum.accumulate(self.deadlines(risks))
        if dates[-1] == math.inf:
            return math.inf, math.inf
        return float(dates[0]), 2 * float(risks[:-1] @ np.diff(dates))

    def deadline_by_conditioning(self) -> float:
        """Priority gates can be certain to fail by the way their inputs depend on each other."""
        return self._on_lifetimes(math.inf, _MOST_CELLS).deadline()

    def _on_lifetimes(self, horizon: float, points: int) -> Conditioning:
        leaves = {node: self._cells(node, {}, horizon, points) for node in self.nodes if not node.inputs}
        return Conditioning(self.nodes, leaves)


def _constant(date: Date) -> bool | None:
    """True if it is surely 0, and false if it surely never comes."""
    if not (isinstance(date, Draw) and isinstance(date.life, Cells)):
        return None
    if date.life.first.min() == math.inf:
        return False
    return True if date.life.last.max() == date.shift == 0 else None


def _gate(name: str, k: int, inputs: tuple[str, ...]) -> Node:
    if k in (1, len(inputs)):
        return (Or if k == 1 else And)(id=name, inputs=inputs)
    return Vote(id=name, inputs=inputs, k=k)


def _regroup(root: Date) -> None:
    """Under each AND and OR, give inputs that share lifetimes a gate of their own, so that modules are small."""
    nodes = bottom_up(root)
    modules = independent_vertices([root], lambda date: date.inputs)
    uses = Counter(each for node in nodes for each in node.inputs)
    below: dict[Date, int] = {}  # the lifetimes, as bits
    for index, node in enumerate(nodes):
        below[node] = 0 if node.inputs else 1 << index
        for each in node.inputs:
            below[node] |= below[each]
        if isinstance(node, Ranked) and len(node.inputs) > 2 and node.k in (1, len(node.inputs)):
            private = [each for each in node.inputs if each in modules and uses[each] == 1]
            groups = _overlapping([each for each in node.inputs if each not in modules or uses[each] > 1], below)
            groups += [private] if private else []
            if len(groups) > 1:
                node.inputs = tuple(ranked(1 if node.k == 1 else len(group), group) for group in groups)
                node.k = 1 if node.k == 1 else len(groups)


def _overlapping(dates: list[Date], below: dict[Date, int]) -> list[list[Date]]:
    parts = Partition[Date]()
    covered: dict[Date, int] = {}
    for date in dates:
        bits, met = below[date], [other for other, bits in covered.items() if bits & below[date]]
        for other in met:
            bits |= covered.pop(other)
        parts.join([date, *met])
        covered[date] = bits
    return list(parts.groups(dates).values())
