"""Kernel code that draws a wait and a timed move, perhaps in favour of the rare ones, and keeps the run's weight."""

from __future__ import annotations

import math

from faultloom.backends.native.exploration.bytecode import Array
from faultloom.backends.native.simulation.chance import drawn, uniform
from faultloom.backends.native.simulation.tables import BIASING, LIGHTEST, LOST_WEIGHT, WEIGHT, Walker

_BIAS = 0.5  # the probability that is given to what is rare
_RARE = 0.05  # a rate is rare below this share of the highest
_MOST_GROWTH = 256.0  # a run whose weight has grown so much is not being led anywhere, and goes on unbiased


def reweigh(run: Array, ratio: float) -> None:
    run[WEIGHT] *= ratio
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
                reweigh(walker.run, (1 - chance) / (1 - wanted))
                return math.inf
            reweigh(walker.run, chance / wanted)
            return -math.log1p(-chance * uniform(walker)) / total
    return -math.log(uniform(walker)) / total


def draw_move(walker: Walker, count: int, total: float) -> int:
    """Balanced failure biasing, mixed with the true law so that no step more than doubles the weight."""
    rates, threshold, rare = walker.rates, 0.0, 0
    if walker.run[BIASING]:
        for option in range(count):
            threshold = max(threshold, _RARE * rates[option])
        for option in range(count):
            rare += rates[option] < threshold
    if not rare:
        return drawn(walker, rates, 0, count)
    if uniform(walker) < _BIAS:
        option, left = -1, int(rare * uniform(walker))
        while left >= 0:
            option += 1
            left -= rates[option] < threshold
    else:
        option = drawn(walker, rates, 0, count)
    chance = rates[option] / total
    reweigh(walker.run, chance / ((1 - _BIAS) * chance + (_BIAS / rare if rates[option] < threshold else 0.0)))
    return option
