"""Slow, plain solutions of explicit models: every scheduler enumerated, or the optimality equation integrated."""

import itertools
import math

import numpy as np
from scipy.integrate import solve_ivp

from faultloom import Settings
from faultloom.backends.native import checker
from faultloom.metamodels.queries import Direction, Property, Value

MIN, MAX = Direction.MIN, Direction.MAX


def native(system, query, direction=MAX, **settings):
    return checker.solve(system, [Property("p", Value(query, direction))], Settings(**settings))[0]


def assert_encloses(estimate, expected, accuracy=1e-11, tolerance=1e-6):
    """The bound is true, up to the reference's own relative accuracy, and within the tolerance."""
    if math.isinf(expected):
        assert estimate.value == expected
    else:
        assert abs(estimate.value - expected) <= estimate.error + accuracy * (abs(expected) or 1)
        assert estimate.error <= tolerance * abs(estimate.value) or (estimate.value == 0 and estimate.error < 1e-9)


def options(model, state):
    """For each row: its jump probabilities, its mean duration and its mean reward."""
    size, found = len(model.rows), []
    for row in model.rows[state]:
        rate = sum(row.weights.values())
        duration = 1 / rate if row.timed else float(model.type.discrete)
        jumps = np.array([row.weights.get(target, 0) / rate for target in range(size)])
        found.append((jumps, duration, duration * model.income[state] + row.impulse))
    return found or [(np.eye(size)[state], 1.0, model.income[state])]


def chains(model):
    for picked in itertools.product(*(options(model, state) for state in range(len(model.rows)))):
        yield [np.array(part, float) for part in zip(*picked, strict=True)]


def mask(model, states):
    return np.array([state in states for state in range(len(model.rows))])


def closure(jumps):
    return np.linalg.matrix_power(np.eye(len(jumps)) + (jumps > 0), len(jumps)) > 0


def absorbed(jumps, moving, right):
    """x = right + jumps x on the moving states, and x = right on the others."""
    return np.linalg.solve(np.eye(len(jumps)) - jumps * moving[:, None], right)


def until(jumps, goal, stay):
    moving = stay & ~goal
    moving &= closure(jumps * moving[:, None]) @ goal
    return absorbed(jumps, moving, goal.astype(float)).round(14)


def reward_until(jumps, rewards, goal):
    sure = until(jumps, goal, np.ones_like(goal)) > 1 - 1e-12
    return np.where(sure, absorbed(jumps, sure & ~goal, rewards * (sure & ~goal)).round(13), np.inf)


def recurrent(jumps):
    linked = closure(jumps)
    return (linked <= linked.T).all(axis=1), linked


def long_run(jumps, durations, rewards):
    inside, linked = recurrent(jumps)
    gains = np.zeros(len(jumps))
    for state in np.flatnonzero(inside):
        part = linked[state]
        balance = np.vstack([jumps[np.ix_(part, part)].T - np.eye(part.sum()), np.ones(part.sum())])
        shares = np.linalg.lstsq(balance, np.eye(part.sum() + 1)[-1])[0]
        gains[state] = shares @ rewards[part] / (shares @ durations[part])
    return absorbed(jumps, ~inside, gains).round(14)


def total(jumps, rewards):
    inside, linked = recurrent(jumps)
    return np.where(linked @ (inside & (rewards > 0)), np.inf, absorbed(jumps, ~inside, rewards * ~inside).round(13))


def best_of(model, direction, value):
    """The optimum in each state over the memoryless schedulers."""
    return (np.max if direction is MAX else np.min)([value(*chain) for chain in chains(model)], axis=0)


def horizon(model, direction, final, time, halt=(), earning=False):
    """In each state, the best mean of `final` at the time or on halting, plus the reward if `earning`."""
    best, size = max if direction is MAX else min, len(model.rows)
    rows = {state: options(model, state) for state in range(size) if state not in halt}
    values = np.array(final, float)

    def worth(state, values):
        return best(jumps @ values + earning * reward for jumps, _, reward in rows[state])

    if model.type.discrete:
        for _ in range(int(time)):
            values = np.array([worth(state, values) if state in rows else values[state] for state in range(size)])
        return values
    instant = [state for state in reversed(rows) if rows[state][0][1] == 0]
    resolved = values.copy()

    def resolve(values):
        resolved[:] = [resolved[state] if state in instant else values[state] for state in range(size)]
        while True:
            before = resolved.copy()
            for state in instant:
                resolved[state] = worth(state, resolved)
            if np.abs(resolved - before).max() < 1e-14:
                return resolved.copy()

    def slope(_, values):
        values = resolve(values)
        moving = [state in rows and state not in instant for state in range(size)]
        return [(worth(s, values) - values[s]) / rows[s][0][1] if moving[s] else 0 for s in range(size)]

    return resolve(solve_ivp(slope, (0, time), values, method="DOP853", rtol=1e-11, atol=1e-13).y[:, -1])
