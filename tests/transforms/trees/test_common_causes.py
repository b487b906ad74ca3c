"""Common causes over time, against closed forms and chains that are written down here."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from support.trees import exactly, span, tree, value

import faultloom

RATE, BETA, REPAIR = 0.5, 0.2, 3.0
OWN, SHARED = (1 - BETA) * RATE, BETA * RATE
GROUP = f"common_causes: {{cc: {{members: [a, b], model: beta-factor, factors: [{BETA}]}}}}"


def pair(gate="and: [a, b]", a="", b=None, more="", law=f"rate: {RATE}"):
    events = f"events: {{a: {{{law}, {a}}}, b: {{{law}, {a if b is None else b}}}}}"
    return tree(f"gates: {{T: {{{gate}}}}}\n{events}\n{GROUP}\n{more}")


def generator(rates):
    size = 1 + max(map(max, rates))
    matrix = np.zeros((size, size))
    for move, rate in rates.items():
        matrix[move] = rate
    return matrix - np.diag(matrix.sum(axis=1))


def test_a_repairable_pair_has_a_finite_mean_time():
    first, second = 2 * OWN + SHARED, RATE + REPAIR
    mean = (1 / first + 2 * OWN / first / second) / (1 - 2 * OWN / first * REPAIR / second)
    assert value(pair(a=f"repair_rate: {REPAIR}"), "mttf") == exactly(mean)


def test_an_unrepairable_pair_splits_its_rate_but_the_static_measure_its_probability():
    own, total = -math.expm1(-2 * OWN), -math.expm1(-2 * RATE)
    over_time, static = faultloom.solve(pair(), ["unreliability", "probability"], 2)
    assert over_time.min == exactly(1 - (1 - own**2) * math.exp(-2 * SHARED)) == value(pair(), "unreliability", 2)
    assert static.min == exactly(1 - (1 - ((1 - BETA) * total) ** 2) * (1 - BETA * total))
    assert static.min == exactly(value(pair(), "probability", 2))
    assert "split the probability" in static.notes[0] and not over_time.notes


def test_dormancy_slows_only_a_members_own_cause():
    assert value(pair("spare: [a, b]", b="dormancy: 0", a=""), "mttf") == exactly((1 + OWN / RATE) / RATE)


def test_an_inspection_does_not_use_up_the_common_cause():
    model = pair(more="inspections: {i: {events: [a, b], period: 1, repairs: true}}")

    def mean(rate):
        return -math.expm1(-rate) / rate

    assert value(model, "unavailability") == exactly(1 - 2 * mean(RATE) + mean(2 * OWN + SHARED))


def test_one_crew_takes_the_victims_of_a_shock_in_list_order():
    model = tree(
        f"gates: {{T: {{or: [b]}}}}\n{GROUP}\nrepair_units: {{crew: {{policy: fcfs, events: [a, b]}}}}\n"
        f"events: {{a: {{rate: {RATE}, repair_rate: 1}}, b: {{rate: {RATE}, repair_rate: {REPAIR}}}}}"
    )
    # The states are the queues: none, a, b, ab, ba.
    failures = {(0, 1): OWN, (0, 2): OWN, (0, 3): SHARED, (1, 3): RATE, (2, 4): RATE}
    chain = generator(failures | {(1, 0): 1, (2, 0): REPAIR, (3, 2): 1, (4, 1): REPAIR})
    assert value(model, "unavailability", 2) == exactly(expm(2 * chain)[0, 2:].sum())


def test_a_shock_is_a_tie():
    first = 2 * OWN + SHARED
    assert value(pair("pand: [a, b]"), "unreliability") == exactly((OWN + SHARED) / first)
    assert value(pair("pand: [a, b], strict: true"), "unreliability") == exactly(OWN / first)


def test_a_restriction_holds_back_only_what_it_forbids():
    in_order = tree(
        f"gates: {{T: {{and: [a, b]}}, s: {{seq: [a, b]}}}}\nevents: {{a: {{rate: .5}}, b: {{rate: .5}}}}\n{GROUP}"
    )
    assert value(in_order, "mttf") == exactly((1 + OWN / RATE) / RATE)
    either = tree(
        f"gates: {{T: {{or: [a]}}, s: {{mutex: [a, b]}}}}\nevents: {{a: {{rate: .5}}, b: {{rate: .5}}}}\n{GROUP}"
    )
    assert span(either, "unreliability") == exactly((OWN / (2 * OWN + SHARED), RATE / (2 * OWN + SHARED)))


def test_a_member_that_fails_only_with_the_others_is_not_simplified_away():
    model = tree(
        "gates: {T: {and: [a, b]}}\nevents: {a: {rate: 1, repair_rate: 2}, b: {rate: 1, repair_rate: 2}}\n"
        "common_causes: {cc: {members: [a, b], model: beta-factor, factors: [1]}}"
    )
    assert value(model, "mttf") == exactly(1)


def test_many_members_are_counted():
    names = [f"e{number}" for number in range(40)]
    model = faultloom.build(
        {
            "kind": "fault-tree",
            "top": "T",
            "gates": {"T": {"vote": names, "k": 3}},
            "events": {name: {"rate": RATE, "repair_rate": REPAIR} for name in names},
            "common_causes": {"cc": {"members": names, "model": "beta-factor", "factors": [BETA]}},
        }
    )
    rates = {(down, down + 1): (40 - down) * OWN for down in range(40)} | {(n, n - 1): n * REPAIR for n in range(1, 41)}
    rates |= {(down, 40): SHARED + rates.get((down, 40), 0) for down in range(40)}
    assert span(model, "unavailability", 1)[0] == exactly(expm(generator(rates))[0, 3:].sum())


def test_spares_that_fail_on_demand_share_a_probability():
    own, shared = (1 - BETA) * 0.1, BETA * 0.1
    assert value(pair("spare: [a, b]", law="probability: 0.1"), "unreliability", 1) == exactly(
        1 - (1 - own**2) * (1 - shared)
    )


def test_members_that_wear_split_their_probability_with_a_note():
    model = pair(
        law="rate: 1, phases: 2", a="threshold: 1", more="inspections: {i: {events: [a, b], period: 1, repairs: true}}"
    )
    total = 1 - 1.5 * math.exp(-0.5)
    (result,) = faultloom.solve(model, "unavailability", 2.5)
    assert result.min == exactly(1 - (1 - ((1 - BETA) * total) ** 2) * (1 - BETA * total))
    assert "no constant rate" in result.notes[0]


def test_a_crew_cannot_repair_a_share_of_a_probability():
    crew = "repair_units: {crew: {policy: fcfs, events: [a, b]}}"
    with pytest.raises(faultloom.Unsupported, match="constant rate"):
        faultloom.solve(pair(law="rate: 1, phases: 2", a="repair_rate: 1", more=crew), "unavailability")


def test_a_member_that_is_known_to_be_down_is_repaired():
    model = faultloom.with_failed(pair("or: [a]", a=f"repair_rate: {REPAIR}"), ["a"])
    settled = RATE / (RATE + REPAIR)
    assert value(model, "unavailability", 1) == exactly(settled + (1 - settled) * math.exp(-(RATE + REPAIR)))
    assert value(model, "probability", 100) == exactly(1 - (1 - (1 - BETA) * settled) * (1 - BETA * settled))


@pytest.mark.parametrize("law", ["probability: 0.1", "rate: 1, phases: 2", "weibull: {shape: 2, scale: 3}"])
@pytest.mark.parametrize("strict", ["false", "true"])
def test_a_shared_probability_is_a_tie_even_for_a_dependent(law, strict):
    """The trigger never fails, so the dependency must change nothing."""
    plain = pair(f"pand: [a, b], strict: {strict}", law=law)
    text = f"gates: {{T: {{pand: [a, b], strict: {strict}}}}}\nevents: {{a: {{{law}}}, b: {{{law}}}, c: {{rate: 0}}}}\n"
    linked = tree(f"{text}{GROUP}\ndependencies: {{d: {{trigger: c, fails: [a]}}}}")
    settings = faultloom.Settings(width=1e-3)
    expected, found = (faultloom.solve(each, "unreliability", 2, settings=settings)[0] for each in (plain, linked))
    assert found.error <= 1e-3 * found.min
    assert found.min == found.max == pytest.approx(expected.min, abs=found.error + expected.error + 1e-15)
    if law.startswith("probability"):
        assert found.min == exactly(0 if strict == "true" else 1 - (1 - 0.08**2) * 0.98)


def test_members_that_fail_on_demand_are_repaired_one_by_one():
    own, down = (1 - BETA) * 0.1, math.exp(-REPAIR)
    expected = BETA * 0.1 * down**2 + (1 - BETA * 0.1) * (own * down) ** 2
    assert value(pair(law="probability: 0.1", a=f"repair_rate: {REPAIR}"), "unavailability", 1) == exactly(expected)


def test_an_agent_renews_the_causes_with_their_members():
    model = pair(more="agents: {g: {replaces: [a, b], at: [1]}}")
    assert span(model, "unavailability", 3)[0] == exactly(1 - (1 - math.expm1(-2 * OWN) ** 2) * math.exp(-2 * SHARED))


def pair_down():
    """In the long run: the probabilities that a is down, and that both are."""
    one = RATE / (RATE + REPAIR)
    return one, (SHARED + 2 * one * OWN) / (2 * OWN + SHARED + 2 * REPAIR)


def test_two_trains_of_many_pairs_need_no_joint_state_space():
    size = 30
    model = faultloom.build(
        {
            "kind": "fault-tree",
            "top": "T",
            "gates": {"T": {"and": ["a", "b"]}} | {t: {"or": [f"{t}{n}" for n in range(size)]} for t in "ab"},
            "events": {f"{t}{n}": {"rate": RATE, "repair_rate": REPAIR} for t in "ab" for n in range(size)},
            "common_causes": {
                f"cc{n}": {"members": [f"a{n}", f"b{n}"], "model": "beta-factor", "factors": [BETA]}
                for n in range(size)
            },
        }
    )
    one, both = pair_down()
    (result,) = faultloom.solve(model, "unavailability")
    assert (result.method, result.min) == ("modular", exactly(1 - 2 * (1 - one) ** size + (1 - 2 * one + both) ** size))


def test_a_repairable_group_beside_a_measured_lifetime():
    events = f"a: {{rate: {RATE}, repair_rate: {REPAIR}}}, b: {{rate: {RATE}, repair_rate: {REPAIR}}}"
    model = tree(
        f"gates: {{T: {{or: [g, m]}}, g: {{and: [a, b]}}}}\n{GROUP}\n"
        f"events: {{{events}, m: {{lifetime: {{1: 0.3, 99: 0.7}}}}}}"
    )
    assert span(model, "unavailability", 50)[0] == exactly(1 - 0.7 * (1 - pair_down()[1]))
