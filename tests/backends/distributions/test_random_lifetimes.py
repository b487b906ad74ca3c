"""The distribution route against plain enumeration, and against the rule route."""

import random

import pytest
from support.lifetime_trees import NEVER, down_at, model_of, random_tree, top_dates

import faultloom
from faultloom import Settings

TIMES = (0, 0.3, 0.45, 0.6, 1.1)


def encloses(result, expected, slack=1e-13):
    return abs(result.min - expected) <= result.error + slack * expected


@pytest.mark.parametrize("seed", range(60))
def test_results_equal_enumeration_and_bounds_enclose_it(seed):
    data = random_tree(random.Random(seed), with_agents=seed % 2)
    model, expected = model_of(data), [down_at(data, time) for time in TIMES]
    results = faultloom.solve(model, "unavailability", TIMES)
    assert [result.min for result in results] == pytest.approx(expected, rel=1e-9, abs=0)
    assert not any(result.details for result in results)
    for bins in (1, 2, 5):
        bounded = faultloom.solve(model, "unavailability", TIMES, settings=Settings(bins=bins))
        assert all(map(encloses, bounded, expected))


@pytest.mark.parametrize("seed", [*range(100, 130), 1063, 1075, 1101])
def test_means_equal_enumeration(seed):
    data = random_tree(random.Random(seed))
    model, dates = model_of(data), top_dates(data)
    downtime = sum(share * (1 - date) for date, share in dates.items() if date < 1)
    assert faultloom.solve(model, "average-unavailability", 1)[0].min == pytest.approx(downtime, rel=1e-9, abs=1e-13)
    mean = NEVER if NEVER in dates else sum(date * share for date, share in dates.items())
    assert faultloom.solve(model, "mttf")[0].min == pytest.approx(mean, rel=1e-9)


def exponential_tree(seed):
    rng = random.Random(seed)
    data = random_tree(rng)
    for event in data["events"].values():
        del event["lifetime"]
        event |= {"rate": rng.choice((0.5, 1, 2)), "phases": rng.choice((1, 1, 2))}
    spares = [gate["spare"] for gate in data["gates"].values() if "spare" in gate]
    if spares[1:]:
        spares[1].append(spares[0][-1])
    return model_of(data)


@pytest.mark.parametrize("seed", range(200, 225))
def test_bounds_of_an_exponential_tree_enclose_the_rule_route(seed):
    model = exponential_tree(seed)
    (rule,) = faultloom.solve(model, "unreliability", 1, settings=Settings(method="statespace"))
    (bounds,) = faultloom.solve(model, "unreliability", 1, settings=Settings(method="distribution", bins=4096))
    assert encloses(bounds, rule.min, 1e-6)
    assert encloses(bounds, rule.max, 1e-6)
    assert bounds.error < 0.1 + rule.max - rule.min
