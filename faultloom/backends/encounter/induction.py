"""Optimal costs by backward induction, and what happens under a table's policy."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultloom.backends.arrays import Floats
from faultloom.backends.bounds import ROUNDOFF
from faultloom.backends.encounter.dynamics import Dynamics, Indices
from faultloom.metamodels.encounter import is_alert, is_reversal


def _at_start(dynamics: Dynamics, values: Floats) -> Any:
    points, weights = dynamics.spread(dynamics.model.initial)
    return weights @ values[points, 0, 0]


def induction(
    dynamics: Dynamics, *, worst: bool = False, collisions_only: bool = False
) -> Iterator[tuple[float, Floats]]:
    """For 0, 1, 2... seconds to go: the optimum from the start, and what lies ahead of a choice one second earlier."""
    model = dynamics.model
    values = np.zeros((dynamics.size, len(model.advisories), 2))
    values[dynamics.close] = 1.0 if collisions_only else model.nmac_cost
    best = np.fmax if worst else np.fmin
    for _ in count():
        ahead = dynamics.expected(values)
        yield float(_at_start(dynamics, values)), ahead
        for old, following in dynamics.situations():
            costs = dynamics.options(ahead, dynamics.points[1], old, following, priced=not collisions_only)
            values[:, old, following] = best.reduce(costs, axis=1)


def rounding_error(dynamics: Dynamics, seconds: int, *, collisions_only: bool = False) -> float:
    """An absolute bound. Weights lose most where a cell is narrow beside the size of its values."""
    model = dynamics.model
    reach = sum(max(map(abs, axis.points)) for axis in model.axes)
    narrowest = min(float(np.diff(axis.points).min()) for axis in model.axes)
    terms = 8 * len(model.own_noise.draws) * len(model.intruder_noise.draws)
    size = 1.0 if collisions_only else abs(model.nmac_cost) + seconds * float(np.nanmax(np.abs(dynamics.prices)))
    return (seconds + 1) * (terms + 16 + 24 * reach / narrowest) * ROUNDOFF * size


def choices(dynamics: Dynamics, ahead: NDArray[Any], own_rates: Floats, old: int, following: int) -> Indices:
    """The cheapest advisory at each of some points. Of equals, the one in force stays, and otherwise the first wins."""
    costs = np.nan_to_num(dynamics.options(ahead, own_rates, old, following), nan=np.inf, copy=False)
    return np.where(costs[:, old] <= costs.min(axis=1), old, costs.argmin(axis=1))


def risks(dynamics: Dynamics, table: NDArray[np.float32]) -> Floats:
    """The probabilities of a near collision, of an alert and of a reversal, from the start under the table's policy."""
    advisories = dynamics.model.advisories
    happens = np.array(
        [[(False, is_alert(old, new), is_reversal(old, new)) for new in advisories] for old in advisories]
    )
    values = np.zeros((dynamics.size, len(advisories), 2, 3))
    values[dynamics.close, :, :, 0] = 1
    everywhere = np.arange(dynamics.size)
    for layer in table:
        ahead = dynamics.expected(values)
        for old, following in dynamics.situations():
            chosen = choices(dynamics, layer, dynamics.points[1], old, following)
            values[:, old, following] = np.maximum(
                ahead[everywhere, chosen, following * (chosen == old)], happens[old, chosen]
            )
    return np.asarray(_at_start(dynamics, values))
