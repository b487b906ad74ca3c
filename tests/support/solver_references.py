"""Slow, plain solutions of explicit models: every scheduler enumerated, or the optimality equation integrated."""

import itertools
import math

import numpy as np
from scipy.integrate import solve_ivp

from faultloom import Settings
from faultloom.backends.native import checker
from faultloom.metamodels.core.queries import Direction, Property, Value

MIN, MAX = Direction.MIN, Direction.MAX


def native(system, query, direction=MAX, **settings):
    return checker.solve(system, [Property("p", Value(query, direction))], Settings(**settings))[0]


def assert_encloses(estimate, expected, accuracy=1e-11, tolerance=1e-6):
    """The bound is true, up to the reference's own relative accuracy, and within the tolerance."""
    if math.isinf(expected):
        assert estimate.value == expected
    else:
        assert abs(estimate.value - expected) <= estimate.error + accuracy * (
            abs(expected) if estimate.value else 0.01
        ), (estimate, expected)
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
    best, size = np.max if direction is MAX else np.min, len(model.rows)
    rows = [[(np.eye(size)[s], 1.0, 0.0)] if s in halt else options(model, s) for s in range(size)]
    widest = max(map(len, rows))
    jumps, durations, rewards = (
        np.array([[(row * widest)[k][part] for row in rows] for k in range(widest)]) for part in range(3)
    )
    values, instant = np.array(final, float), durations[0] == 0
    if model.type.discrete:
        for _ in range(int(time)):
            values = best(jumps @ values + earning * rewards, axis=0)
        return values
    # For each way to choose, the affine map from the values of the timed states to those of all.
    right = np.column_stack([np.diag(~instant), np.zeros(size)])
    maps = []
    for picks in itertools.product(*(range(len(row)) for row in rows)):
        right[:, -1] = earning * instant * rewards[picks, range(size)]
        maps.append(absorbed(jumps[picks, range(size)], instant, right))
    maps = np.array(maps)

    def resolve(values):
        return best(maps @ np.append(values, 1), axis=0)

    def slope(_, values):
        change = jumps[0] @ resolve(values) + earning * rewards[0] - values
        return change / np.where(instant, np.inf, durations[0])

    return resolve(solve_ivp(slope, (0, time), values, method="DOP853", rtol=1e-12, atol=1e-14).y[:, -1])
