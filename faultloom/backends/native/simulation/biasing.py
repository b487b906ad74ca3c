"""Kernel code that draws a wait and a timed move, perhaps in favour of the rare ones, and keeps the run's weight."""

from __future__ import annotations

import math

from faultloom.backends.native.simulation.random_numbers import drawn, uniform
from faultloom.backends.native.simulation.tables import (
    BIASING,
    HALVINGS,
    LIGHTEST,
    LOST_WEIGHT,
    PATH_CHANCE,
    WEIGHT,
    Walker,
)

_BIAS = 0.5  # the probability that is given to what is rare
_RARE = 0.05  # a rate is rare below this share of the highest
_MOST_GROWTH = 256.0  # a run whose weight has grown so much is not being led anywhere, and goes on unbiased


def reweigh(walker: Walker, true_chance: float, used_chance: float) -> None:
    run = walker.run
    run[WEIGHT] *= true_chance / used_chance
    run[PATH_CHANCE] *= used_chance
    halvings = int(min(-math.log2(run[PATH_CHANCE]), HALVINGS - 1.0))
    walker.heaviest[halvings] = max(walker.heaviest[halvings], run[WEIGHT])
    run[LIGHTEST] = min(run[LIGHTEST], run[WEIGHT])
    if run[WEIGHT] > _MOST_GROWTH * run[LIGHTEST]:
        run[BIASING], run[LOST_WEIGHT] = 0.0, run[WEIGHT]


def draw_wait(walker: Walker, total: float, gap: float, forced: bool) -> float:
    """The time until a move with a rate fires; `gap` or more if none does within the gap."""
    if total == 0 or gap == 0:
        return math.inf
    if walker.run[BIASING]:
        chance, wanted = -math.expm1(-total * gap), 1.0 if forced else _BIAS
        if chance < wanted:
            if uniform(walker) >= wanted:
                reweigh(walker, 1 - chance, 1 - wanted)
                return math.inf
            reweigh(walker, chance, wanted)
            return -math.log1p(-chance * uniform(walker)) / total
    return -math.log(uniform(walker)) / total


def draw_move(walker: Walker, count: int, total: float) -> int:
    """Balanced failure biasing, mixed with the true law so that no step more than doubles the weight."""
    rates, threshold, rare = walker.rates, 0.0, 0
    if not walker.run[BIASING]:
        return drawn(walker, rates, 0, count)
    for option in range(count):
        threshold = max(threshold, _RARE * rates[option])
    for option in range(count):
        rare += rates[option] < threshold
    bias = _BIAS if rare else 0.0
    if rare and uniform(walker) < bias:
        option, left = -1, int(rare * uniform(walker))
        while left >= 0:
            option += 1
            left -= rates[option] < threshold
    else:
        option = drawn(walker, rates, 0, count)
    chance = rates[option] / total
    reweigh(walker, chance, (1 - bias) * chance + (bias / rare if rates[option] < threshold else 0.0))
    return option
