"""Models whose rates lie twelve orders apart, against every scheduler solved in fractions."""

import itertools
import os
import random
from fractions import Fraction

import pytest
from support.random_systems import Explicit, Row, among
from support.solver_references import MAX, MIN, assert_encloses, native

from faultloom.metamodels.core import queries as q
from faultloom.metamodels.core.automata import ModelType

SIZE = 8


def stiff_ring(seed):
    """Every row may move on round the ring, so each scheduler has one recurrent class."""
    rng = random.Random(seed)

    def rows(state):
        onward = (state + 1) % SIZE
        others = [other for other in range(SIZE) if other != onward]
        if state % 3 == 1:
            shares = [2.0 ** -rng.choice([1, 2, 20]) for _ in range(2)]
            return [Row({onward: share, rng.choice(others): 1 - share}) for share in shares]
        return [Row({target: 2.0 ** rng.choice([-30, -20, 0, 10]) for target in (onward, rng.choice(others))}, True)]

    return Explicit(ModelType.MA, [rows(state) for state in range(SIZE)])


def until_last(rows, rewards):
    """From each state, the expected reward until the last state is next entered."""
    table = [
        [
            (s == t) * sum(map(Fraction, row.weights.values())) - Fraction(row.weights.get(t, 0) * (t < SIZE - 1))
            for t in range(SIZE)
        ]
        + [Fraction(rewards[s])]
        for s, row in enumerate(rows)
    ]
    for k in range(SIZE):
        pivot = [entry / table[k][k] for entry in table[k]]
        table = [
            pivot if s == k else [a - row[k] * b for a, b in zip(row, pivot, strict=True)]
            for s, row in enumerate(table)
        ]
    return [row[-1] for row in table]


@pytest.mark.parametrize("seed", range(int(os.environ.get("FAULTLOOM_SEEDS", "10"))))
def test_bounds_hold_on_stiff_automata(seed):
    model = stiff_ring(seed)
    times, shares = [], []
    for rows in itertools.product(*model.rows):
        time = until_last(rows, [row.timed for row in rows])
        times.append(time[0])
        shares.append(until_last(rows, [state == 6 for state in range(SIZE)])[-1] / time[-1])
    for direction, best in ((MIN, min), (MAX, max)):
        for query, values in ((q.TimeUntil(goal=among([SIZE - 1])), times), (q.LongRunMean(value=among([6])), shares)):
            assert_encloses(native(model.system(), query, direction), float(best(values)), 1e-14)
