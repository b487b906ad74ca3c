"""Weibull, log-normal and measured lifetimes."""

import math
import random
from dataclasses import replace

import pytest
from support import lifetime_trees
from support.simulation import assert_holds, refusal, simulated
from support.trees import tree

import faultloom
from faultloom.metamodels.tree.laws import LogNormal, Weibull


def with_laws(text, **laws):
    model = tree(text)
    elements = (replace(each, law=laws[each.id]) if each.id in laws else each for each in model.elements)
    return replace(model, elements=tuple(elements))


WEAR, WEAR_MEAN = Weibull(2, 3, 0.5), 0.5 + 3 * math.gamma(1.5)
FATIGUE, FATIGUE_MEAN = LogNormal(0.2, 0.4), math.exp(0.28)


def test_a_cold_spare_starts_its_life_when_it_is_needed():
    text = "gates: {T: {spare: [A, B]}}\nevents: {A: {rate: 1}, B: {rate: 1, dormancy: 0}}"
    assert_holds(simulated(with_laws(text, A=WEAR, B=FATIGUE), "mttf"), WEAR_MEAN + FATIGUE_MEAN, within=0.03)


def test_a_warm_spare_ages_slowly_and_an_accelerated_event_quickly():
    warm = tree("gates: {T: {spare: [A, B]}}\nevents: {A: {lifetime: {4: 1}}, B: {lifetime: {3: 1}, dormancy: 0.5}}")
    assert simulated(warm, "mttf", runs=10).min == pytest.approx(4 + 3 - 2)
    hurried = tree("""
events: {A: {lifetime: {1: 1}}, T: {lifetime: {7: 1}}}
dependencies: {D: {trigger: A, accelerates: [T], factor: 3}}
""")
    assert simulated(hurried, "mttf", runs=10).min == pytest.approx(1 + 6 / 3)


def test_a_repair_makes_a_part_new():
    result = simulated(with_laws("events: {T: {rate: 1, repair_rate: 1}}", T=WEAR), "unavailability")
    assert_holds(result, 1 / (1 + WEAR_MEAN), within=0.06)


def test_a_part_that_a_dependency_fails_is_new_after_its_repair():
    model = tree("""
events: {A: {lifetime: {1: 1}}, T: {lifetime: {3: 1}, repair_rate: 1000}}
dependencies: {D: {trigger: A, fails: [T]}}
""")
    assert [simulated(model, "failures", time, runs=50).min for time in (3.5, 4.5)] == [1, 2]


def test_parts_that_are_repaired_side_by_side():
    text = "gates: {T: {or: [A, B]}}\nevents: {A: {rate: 1, repair_rate: 1}, B: {rate: 1, repair_rate: 1}}"
    result = simulated(with_laws(text, A=WEAR, B=FATIGUE), "unavailability", runs=3000)
    assert_holds(result, 1 - WEAR_MEAN / (1 + WEAR_MEAN) * FATIGUE_MEAN / (1 + FATIGUE_MEAN), within=0.05)


@pytest.mark.parametrize(("strict", "expected"), [("false", 0.75), ("true", 0.25)])
def test_measured_failures_can_coincide(strict, expected):
    events = "events: {A: &e {lifetime: {1: 0.5, 2: 0.5}}, B: *e}"
    model = tree(f"gates: {{T: {{pand: [A, B], strict: {strict}}}}}\n{events}")
    assert_holds(simulated(model, "unreliability", 2), expected)


def test_random_measured_trees_agree_with_their_distributions():
    compared = 0
    for seed in range(30):
        model = lifetime_trees.model_of(lifetime_trees.random_tree(random.Random(seed)))
        try:
            found = simulated(model, "unreliability", 3, runs=999, without=frozenset({"biasing"}))
            (exact,) = faultloom.solve(model, "unreliability", 3)
        except faultloom.Unsupported:
            continue
        assert abs(found.min - exact.min) <= found.error + exact.error
        compared += 1
    assert compared >= 5


@pytest.mark.parametrize(
    ("text", "culprit"),
    [
        ("events: {T: {lifetime: {1..2: 1}}}", "'T'"),
        ("events: {T: {lifetime: {1: 1}}}\nagents: {crew: {at: [2], replaces: [T]}}", "'crew'"),
    ],
)
def test_what_cannot_be_simulated_is_named(text, culprit):
    assert culprit in refusal(tree(text), "unavailability", 3).message


def test_a_gate_that_is_not_monotone_would_see_a_dependent_lag_behind_its_measured_trigger():
    text = "gates: {T: {xor: [A, B]}}\nevents: {A: {lifetime: {1: 1}}, B: {lifetime: {5000: 1}}}\n"
    model = tree(text + "dependencies: {F: {trigger: A, fails: [B]}}")
    with pytest.raises(faultloom.Unsupported, match="order within a date"):
        simulated(model, "unreliability", 2)
    (fitted,) = faultloom.solve(model, "unreliability", 2, settings=faultloom.Settings(fit=4))
    assert fitted.max < 1e-9  # the XOR holds only if B fails first
