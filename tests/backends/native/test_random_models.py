"""Every kind of query on seeded models, against plain references."""

import math
import os

import numpy as np
import pytest
from support import solver_references as plain
from support.random_systems import among, random_model
from support.solver_references import MAX, MIN, assert_encloses, native

from faultloom.metamodels.core import queries as q
from faultloom.metamodels.core.automata import ModelType

SEEDS = range(int(os.environ.get("FAULTLOOM_SEEDS", "4")))
each_model = pytest.mark.parametrize(
    ("kind", "seed", "direction"),
    [
        (kind, seed, direction)
        for kind in ModelType
        for seed in SEEDS
        for direction in ([MIN, MAX] if kind in (ModelType.MA, ModelType.MDP) else [MIN if seed % 2 else MAX])
    ],
)


@each_model
def test_unbounded_queries(kind, seed, direction):
    model = random_model(kind, seed)
    system, goal, stay = model.system(), plain.mask(model, model.goal), plain.mask(model, model.stay)
    everywhere = np.ones_like(goal)
    cases = {
        q.Reach(goal=among(model.goal), stay=among(model.stay)): lambda p, t, r: plain.until(p, goal, stay),
        q.Always(hold=among(model.stay)): lambda p, t, r: 1 - plain.until(p, ~stay, everywhere),
        q.Next(goal=among(model.goal)): lambda p, t, r: p @ goal,
        q.TimeUntil(goal=among(model.goal)): lambda p, t, r: plain.reward_until(p, t, goal),
        q.RewardUntil(reward="r", goal=among(model.goal)): lambda p, t, r: plain.reward_until(p, r, goal),
        q.Cumulative(reward="r", time=math.inf): lambda p, t, r: plain.total(p, r),
        q.LongRunMean(value=among(model.goal)): lambda p, t, r: plain.long_run(p, t, t * goal),
        q.LongRunReward(reward="r"): plain.long_run,
    }
    for query, value in cases.items():
        assert_encloses(native(system, query, direction), plain.best_of(model, direction, value)[0])


@each_model
def test_bounded_queries(kind, seed, direction):
    model = random_model(kind, seed)
    system, goal, stay = model.system(), plain.mask(model, model.goal), plain.mask(model, model.stay)
    left, time = set(np.flatnonzero(~stay)), 4 if kind.discrete else 1.5
    until = q.Reach(goal=among(model.goal), stay=among(model.stay), windows=(q.Window(0, time),))
    cases = {
        until: (goal, time, left | model.goal),
        q.Always(hold=among(model.stay), window=q.Window(0, time)): (stay, time, left),
        q.Instant(value=model.reward, time=time): (model.income, time),
        q.Cumulative(reward="r", time=time): (0 * goal, time, (), True),
    }
    for query, arguments in cases.items():
        assert_encloses(native(system, query, direction), plain.horizon(model, direction, *arguments)[0], 1e-8)


@each_model
def test_until_within_an_interval(kind, seed, direction):
    model = random_model(kind, seed)
    goal, stay = plain.mask(model, model.goal), plain.mask(model, model.stay)
    left = set(np.flatnonzero(~stay))
    later = {
        3: plain.horizon(model, direction, goal, 1, left | model.goal),
        math.inf: plain.best_of(model, direction, lambda p, t, r: plain.until(p, goal, stay)),
    }
    for upper, final in later.items():
        if kind.discrete:
            final = plain.horizon(model, direction, final, 1)
        expected = plain.horizon(model, direction, final * stay, 1 if kind.discrete else 2, left)[0]
        query = q.Reach(goal=among(model.goal), stay=among(model.stay), windows=(q.Window(2, upper),))
        assert_encloses(native(model.system(), query, direction), expected, 1e-8)


@each_model
def test_rewards_of_both_signs(kind, seed, direction):
    model = random_model(kind, seed, signed=True)
    system = model.system()
    expected = plain.best_of(model, direction, plain.long_run)[0]
    assert_encloses(native(system, q.LongRunReward(reward="r"), direction), expected)
    expected = plain.horizon(model, direction, np.zeros(len(model.rows)), 2, (), True)[0]
    assert_encloses(native(system, q.Cumulative(reward="r", time=2), direction), expected, 1e-8)


def test_rewards_of_both_signs_in_a_cycle_of_choices():
    model = random_model(ModelType.MA, 43, signed=True)
    expected = plain.horizon(model, MAX, np.zeros(len(model.rows)), 2, (), True)[0]
    assert_encloses(native(model.system(), q.Cumulative(reward="r", time=2), MAX), expected, 1e-8)
