"""One second of flight between grid points.

A pilot who is not manoeuvring moves alike under every advisory. So there is one matrix over the grid, and each advisory
adds only the rows in which following it makes a difference.
"""

from __future__ import annotations

import math
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from faultloom.backends.arrays import Floats
from faultloom.metamodels.diagnostics import LimitExceeded
from faultloom.metamodels.encounter import Advisory, Axis, Encounter, may_follow

Indices = NDArray[np.int64]
MAX_ENTRIES = 100_000_000  # grid points times the outcomes of one second


def _spread(axis: Axis, values: Floats) -> list[tuple[Indices, Floats]]:
    points = np.array(axis.points)
    low = np.clip(np.searchsorted(points, values, side="right") - 1, 0, len(points) - 2)
    share = np.clip((values - points[low]) / (points[low + 1] - points[low]), 0, 1)
    return [(low, 1 - share), (low + 1, share)]


class Dynamics:
    """Grid points are numbered in C order. Arrays of values have the axes: point, advisory, following, any more."""

    def __init__(self, model: Encounter, max_states: int) -> None:
        self.model, self.size = model, math.prod(model.shape)
        self.states = self.size * sum(1 + advisory.has_limit for advisory in model.advisories)
        outcomes = 8 * len(model.own_noise.draws) * len(model.intruder_noise.draws)
        if self.states > max_states or self.size * outcomes > MAX_ENTRIES:
            message = f"the encounter has {self.states} states, and passes the limit of states or of transitions"
            raise LimitExceeded.of("too-many-states", message, "use a coarser grid or fewer draws", model.span)
        self.indices = np.unravel_index(np.arange(self.size), model.shape)
        self.points = [np.array(axis.points)[index] for axis, index in zip(model.axes, self.indices, strict=True)]
        self.close = np.abs(self.points[0]) <= model.nmac_altitude
        self.free = self._matrix(np.arange(self.size), None)
        self.guided = [self._guided(advisory) for advisory in model.advisories]
        self.response = np.array([model.pilot_response * advisory.has_limit for advisory in model.advisories])
        # The price of each advisory after each other; not a number where it may not follow.
        every = model.advisories
        self.prices = np.array([[model.price(a, b) if may_follow(a, b) else np.nan for b in every] for a in every])
        self.rate_ranges = np.array([advisory.own_rates for advisory in model.advisories]).T

    def _guided(self, advisory: Advisory) -> tuple[Indices, csr_array]:
        draws = [change for change, _ in self.model.own_noise.draws]
        differs = np.array(
            [any(advisory.followed(rate, draw) != draw for draw in draws) for rate in self.model.axes[1].points]
        )
        rows = np.flatnonzero(differs[self.indices[1]])
        return rows, self._matrix(rows, advisory)

    def _matrix(self, rows: Indices, followed: Advisory | None) -> csr_array:
        model = self.model
        altitude, own, intruder = (values[rows] for values in self.points)
        targets, weights = [], []
        for (draw, own_chance), (push, chance) in product(model.own_noise.draws, model.intruder_noise.draws):
            change = np.array([followed.followed(rate, draw) if followed else draw for rate in model.axes[1].points])
            change = change[self.indices[1][rows]]
            moved = altitude + (intruder - own) + (push - change) / 2, own + change, intruder + push
            for corner in product(*map(_spread, model.axes, moved)):
                targets.append(np.ravel_multi_index([index for index, _ in corner], model.shape))
                weights.append(own_chance * chance * corner[0][1] * corner[1][1] * corner[2][1])
        starts = np.arange(len(rows) + 1) * len(targets)
        matrix = csr_array(
            (np.array(weights).T.ravel(), np.array(targets).T.ravel(), starts), shape=(len(rows), self.size)
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def spread(self, point: tuple[float, ...]) -> tuple[Indices, Floats]:
        corners, weights = zip(*self.model.corners(point), strict=True)
        return np.ravel_multi_index(tuple(np.array(corners).T), self.model.shape), np.array(weights)

    def expected(self, values: Floats) -> Floats:
        """The mean value a second after choosing each advisory: newly (index 0), or while it is being followed (1)."""
        after: Floats = (self.free @ values.reshape(self.size, -1)).reshape(values.shape)
        for number, ((rows, matrix), response) in enumerate(zip(self.guided, self.response, strict=True)):
            after[rows, number, 1] = matrix @ values[:, number, 1]
            after[:, number, 0] = response * after[:, number, 1] + (1 - response) * after[:, number, 0]
        return after

    def options(
        self, ahead: NDArray[Any], own_rates: Floats, old: int, following: int, *, priced: bool = True
    ) -> Floats:
        """For some points, the cost of each choice, given what `expected` says lies ahead; NaN if it is not allowed."""
        allowed = (self.rate_ranges[0] <= own_rates[:, None]) & (own_rates[:, None] <= self.rate_ranges[1])
        prices = self.prices[old] * priced
        costs = np.where(allowed, ahead[:, :, 0] + prices, np.nan)
        costs[:, old] = ahead[:, old, following] + prices[old : old + 1]
        return costs

    def situations(self) -> list[tuple[int, int]]:
        """Each advisory in force, with whether the pilot follows it."""
        advisories = enumerate(self.model.advisories)
        return [(number, following) for number, advisory in advisories for following in range(1 + advisory.has_limit)]

    def moved(self, points: Indices, masses: Floats, followed: int | None) -> tuple[Indices, Floats]:
        """Where these masses go in one second. A point may come more than once."""
        if followed is None:
            return _pushed(self.free, points, masses)
        rows, matrix = self.guided[followed]
        guided = np.isin(points, rows, kind="table")
        free = _pushed(self.free, points[~guided], masses[~guided])
        steered = _pushed(matrix, np.searchsorted(rows, points[guided]), masses[guided])
        return np.concatenate([free[0], steered[0]]), np.concatenate([free[1], steered[1]])


def _pushed(matrix: csr_array, rows: Indices, masses: Floats) -> tuple[Indices, Floats]:
    lengths = matrix.indptr[rows + 1] - matrix.indptr[rows]
    entries = np.arange(lengths.sum()) + np.repeat(matrix.indptr[rows] - (np.cumsum(lengths) - lengths), lengths)
    return matrix.indices[entries].astype(np.int64), matrix.data[entries] * np.repeat(masses, lengths)
