"""Seeded models, written as JANI and solved by Storm."""

import math
import os

import pytest
from support.random_systems import among, random_model

from faultloom import ModelError, Settings
from faultloom.backends import storm
from faultloom.backends.native import checker
from faultloom.metamodels.core import queries as q
from faultloom.metamodels.core.automata import ModelType
from faultloom.metamodels.core.expressions import Op, apply

pytest.importorskip("stormpy")


def queries_that_storm_has(model):
    goal, stay, time = among(model.goal), among(model.stay), 3 if model.type.discrete else 0.8
    likely = apply(Op.GT, q.Value(q.Reach(goal=goal, stay=stay), q.Direction.MAX), 0.61)
    yield from (
        q.Reach(goal=goal, stay=stay),
        q.Reach(goal=likely),
        q.Reach(goal=goal, windows=(q.Window(0, time),)),
        q.TimeUntil(goal=goal),
        q.RewardUntil(reward="r", goal=goal),
        q.LongRunMean(value=goal),
        q.LongRunReward(reward="r"),
    )
    if model.type is not ModelType.MA:
        yield q.Reach(goal=goal, stay=stay, windows=(q.Window(time, 2 * time),))
        yield q.Cumulative(reward="r", time=time)
        yield q.Instant(value=model.reward, time=time)
    if model.type.discrete:
        yield q.Next(goal=goal)
        yield q.Reach(goal=goal, windows=(q.Window(0, 6, "r"),))


@pytest.mark.parametrize("seed", range(int(os.environ.get("FAULTLOOM_SEEDS", "1"))))
@pytest.mark.parametrize("kind", ModelType)
def test_storm_agrees(kind, seed):
    model = random_model(kind, 100 + seed, size=12)
    system = model.system()
    asked = [q.Property("p", q.Value(query, end)) for query in queries_that_storm_has(model) for end in q.Direction]
    ours, theirs = checker.solve(system, asked, Settings()), storm.attempt(system, asked, Settings(timeout=20))
    answered = [row for row in zip(asked, ours, theirs, strict=True) if not isinstance(row[2], ModelError)]
    assert len(answered) >= len(asked) - 5  # Storm fails on a few degenerate automata
    for each, one, other in answered:
        assert math.isclose(one.value, other.value, rel_tol=1e-12, abs_tol=one.error + other.error), each
