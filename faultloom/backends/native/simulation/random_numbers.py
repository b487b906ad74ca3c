"""Kernel code for random numbers. Each run has a SplitMix64 stream of its own, found from its number."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from faultloom.backends.native.exploration.bytecode import Array
from faultloom.backends.native.simulation.tables import (
    DRAWS,
    END_NUMBER,
    FIRST_NUMBER,
    LAW,
    LOG_NORMAL,
    WEIBULL,
    Task,
    Walker,
)

_GOLDEN, _FIRST, _SECOND = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def scrambled(bits: Any) -> Any:
    bits = (bits ^ bits >> np.uint64(30)) * _FIRST
    bits = (bits ^ bits >> np.uint64(27)) * _SECOND
    return bits ^ bits >> np.uint64(31)


def seed_run(random: Array, stream: int, run: int) -> None:
    random[0] = scrambled(np.uint64(stream) + np.uint64(run) * _GOLDEN)
    random[1] = scrambled(random[0])


def next_uniform(random: Array, generator: int) -> float:
    """Strictly between 0 and 1."""
    random[generator] += _GOLDEN
    return (float(scrambled(random[generator]) >> np.uint64(12)) + 0.5) * 2.0**-52


def uniform(walker: Walker) -> float:
    walker.counters[DRAWS] += 1
    return next_uniform(walker.random, 0)


def drawn(walker: Walker, weights: Array, first: int, end: int) -> int:
    """An index in proportion to its weight. No number is used up if only one is possible."""
    total, possible, last = 0.0, 0, first
    for index in range(first, end):
        if weights[index] > 0:
            total, possible, last = total + weights[index], possible + 1, index
    if possible > 1:
        left = total * uniform(walker)
        for index in range(first, last):
            left -= weights[index]
            if left < 0:
                return index
    return last


def lifetime(task: Task, walker: Walker, timer: int) -> float:
    law, first, end = task.timers[timer, LAW], task.timers[timer, FIRST_NUMBER], task.timers[timer, END_NUMBER]
    numbers = task.numbers
    life: float
    if law == WEIBULL:
        life = numbers[first + 2] + numbers[first + 1] * (-math.log(uniform(walker))) ** (1 / numbers[first])
    elif law == LOG_NORMAL:
        normal = math.sqrt(-2 * math.log(uniform(walker))) * math.cos(2 * math.pi * uniform(walker))
        life = math.exp(numbers[first] + numbers[first + 1] * normal)
    else:  # the probabilities, and then the dates
        count = (end - first) // 2
        life = numbers[drawn(walker, numbers, first, first + count) + count]
    return life
