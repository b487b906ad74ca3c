"""Gates whose inputs are not independent: condition on ever narrower ranges of the lifetimes, where they matter."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from faultloom.backends.arrays import Floats, Ints
from faultloom.backends.bounds import Bounds
from faultloom.backends.distributions.date_ranges import DateRange, Propagation
from faultloom.backends.distributions.dates import Date, InOrder
from faultloom.backends.distributions.envelopes import Envelope
from faultloom.backends.distributions.lives import Cells
from faultloom.metamodels.tree.lifetimes import TIE

_MOST_RACES = 3  # each doubles the work; further ones widen the bounds instead
_STEPS_FOR_A_POINT = 256  # scenarios times the size of their expression
_MOST_STEPS = 1 << 25
_LEAF_BITS = 24
_CELLS_AT_ONCE = 1 << 19


class _Halves:
    """A leaf's cells as a binary tree: range 1 is all of them, and the halves of range n are 2n and 2n + 1."""

    def __init__(self, cells: Cells, index: int) -> None:
        count, finite = len(cells.masses), int(np.isfinite(cells.first).sum())
        size = 2 << (count - 1).bit_length()
        places = np.arange(count) * size // count
        if 0 < finite < count:  # whether it fails at all is asked first
            places = np.append(np.arange(finite) * (size // 2) // finite, size // 2 + np.arange(count - finite))
        self.first, self.last, self.masses = np.full(2 * size, math.inf), np.zeros(2 * size), np.zeros(2 * size)
        for whole, part in ((self.first, cells.first), (self.last, cells.last), (self.masses, cells.masses)):
            whole[size + places] = part
        for level in reversed(range(size.bit_length() - 1)):
            ranges = np.arange(1 << level, 2 << level)
            for values, join in ((self.first, np.minimum), (self.last, np.maximum), (self.masses, np.add)):
                values[ranges] = join(values[2 * ranges], values[2 * ranges + 1])
        divisible = (np.arange(2 * size) < size) & (self.first < self.last)
        depths = np.log2(np.maximum(np.arange(2 * size), 1)).astype(np.int64)
        self.blame = np.where(divisible, ((64 - depths) << _LEAF_BITS) + index, 0).astype(np.int32)


class Conditioning:
    """A scenario gives each leaf a range. One whose outcome is open is split in two, the likeliest first."""

    def __init__(self, nodes: Sequence[Date], leaves: Mapping[Date, Cells]) -> None:
        self._nodes = nodes
        self._leaves = {leaf: _Halves(cells, index) for index, (leaf, cells) in enumerate(leaves.items())}
        races = dict.fromkeys(n.race[0] for n in nodes if isinstance(n, InOrder) and n.race and n not in leaves)
        settled = list(races)[:_MOST_RACES]
        self._choices = [
            dict(zip(settled, outcomes, strict=True)) for outcomes in product((False, True), repeat=len(settled))
        ]
        self._cost = len(self._choices) * (len(leaves) + sum(len(n.inputs) for n in nodes if n not in leaves))

    def envelope(self, times: Floats | None, horizon: float, points: int, width: float) -> Envelope:
        """Bounds that hold at all dates up to the horizon, and are made tight at the `times`, or at all."""
        steps = min(_STEPS_FOR_A_POINT * max(points, 1024), _MOST_STEPS)
        masses, first, last = self._scenarios(times, horizon, steps // self._cost, width / 8)
        found = Envelope.of_masses((last, masses), (first, masses))
        return Envelope.of(found.dates, Bounds(found.low, found.high), 32 * len(self._leaves))

    def deadline(self) -> float:
        """A date that is never passed. Infinity if none is found."""
        return float(self._scenarios(np.array([math.inf]), math.inf, _MOST_STEPS // 8 // self._cost, 0.0)[2].max())

    def _scenarios(self, times: Floats | None, horizon: float, scenarios: int, width: float) -> Floats:
        ranges = np.ones((len(self._leaves), 1), np.int64)
        outcomes = self._outcomes(ranges, horizon)
        closed = []
        known = np.zeros(0 if times is None else len(times))
        while True:
            masses, first, _, blame = outcomes
            urgency = np.where(blame > 0, _urgency(outcomes, times, known, width), 0)
            is_open = urgency > 0
            closed.append(outcomes[:3, ~is_open])
            if times is not None:
                known += _failed_by(times, first[~is_open], masses[~is_open])
            ranges, outcomes, urgency = ranges[:, is_open], outcomes[:, is_open], urgency[is_open]
            if scenarios <= 0 or not len(urgency):
                break
            split = urgency >= urgency.mean() / 2
            halves = _halved(ranges[:, split], outcomes[3, split].astype(np.int64) % (1 << _LEAF_BITS))
            ranges = np.concatenate([ranges[:, ~split], halves], axis=1)
            outcomes = np.concatenate([outcomes[:, ~split], self._outcomes(halves, horizon)], axis=1)
            scenarios -= halves.shape[1] + len(urgency) // 16 + 16
        every = np.concatenate([*closed, outcomes[:3]], axis=1)
        return np.compress(every[0] > 0, every, axis=1)

    def _outcomes(self, ranges: Ints, horizon: float) -> Floats:
        """For each scenario: its probability, the root's first and last possible dates, and the leaf to split."""
        blocks = np.array_split(ranges, 1 + ranges.shape[1] * len(self._nodes) // _CELLS_AT_ONCE, axis=1)
        outcomes = np.concatenate([self._evaluated(block) for block in blocks], axis=1)
        outcomes[1:3][outcomes[1:3] > horizon * (1 + TIE)] = math.inf
        return outcomes

    def _evaluated(self, ranges: Ints) -> Floats:
        masses = np.ones(ranges.shape[1])
        leaves = {}
        for index, ((leaf, halves), held) in enumerate(zip(self._leaves.items(), ranges, strict=True)):
            masses *= halves.masses[held]
            leaves[leaf] = DateRange(halves.first[held], halves.last[held], index, 0, halves.blame[held])
        roots = [Propagation(leaves, choices).of(self._nodes) for choices in self._choices]
        first = np.min([root.first for root in roots], axis=0)
        last = np.max([root.last for root in roots], axis=0)
        blame = np.max([root.blame for root in roots], axis=0)
        if len(roots) > 1:  # a settled race hides the leaves that may decide it
            blame = np.maximum(blame, Propagation(leaves, {}).of(self._nodes).blame)
        return np.array([masses, first, last, blame])


def _halved(ranges: Ints, leaves: Ints) -> Ints:
    halves = np.concatenate([ranges, ranges], axis=1)
    columns = np.arange(halves.shape[1])
    rows = np.tile(leaves, 2)
    halves[rows, columns] = 2 * halves[rows, columns] + (columns >= len(leaves))
    return halves


def _failed_by(times: Floats, dates: Floats, masses: Floats) -> Floats:
    return np.bincount(_places(times, dates), masses, len(times) + 1)[:-1].cumsum()


def _places(times: Floats, dates: Floats) -> Ints:
    """How many of the times come before each date."""
    return np.where(np.isfinite(dates), np.searchsorted(times * (1 + TIE), dates), len(times))


def _urgency(outcomes: Floats, times: Floats | None, known: Floats, width: float) -> Floats:
    """What each scenario adds to the bounds' distance: relatively at the times, or else as an area."""
    masses, first, last, _ = outcomes
    if times is None:
        dates = outcomes[1:3][np.isfinite(outcomes[1:3])]
        end = 2 * float(dates.max(initial=0.0)) or 1.0
        return np.asarray(masses * np.maximum(np.minimum(last, end) - np.minimum(first, end), 0))
    possible = _failed_by(times, first, masses)
    upper = known + possible
    is_wide = possible - _failed_by(times, last, masses) > width * upper
    weights = np.append(is_wide / np.maximum(upper, 1e-300), 0.0)[::-1].cumsum()[::-1]  # the large ones are added last
    return np.asarray(masses * (weights[_places(times, first)] - weights[_places(times, last)]))
