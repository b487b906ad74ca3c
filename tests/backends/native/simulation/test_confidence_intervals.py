"""Intervals cover what they claim to, and results depend on the seed alone."""

import math

import pytest
from support.simulation import assert_holds, net, simulated
from support.trees import tree

import faultloom
from faultloom.backends.native.simulation.confidence_intervals import binomial

PLAIN = frozenset({"biasing"})
PAIR = "gates: {T: {and: [A, B]}}\nevents: {A: {rate: %g, repair_rate: 1}, B: {rate: %g, repair_rate: 2}}"


def unavailability(first, second):
    return first / (first + 1) * second / (second + 2)


@pytest.mark.parametrize("chance", [1e-4, 0.003, 0.02, 0.5, 0.999])
def test_a_probability_is_covered_however_few_the_hits(chance):
    runs = 200
    outcomes = [(binomial(hits, runs, 0.95), hits) for hits in range(runs + 1)]
    covered = [hits for found, hits in outcomes if abs(found.value - chance) <= found.error]
    assert sum(math.comb(runs, hits) * chance**hits * (1 - chance) ** (runs - hits) for hits in covered) >= 0.95


@pytest.mark.parametrize(
    ("rates", "measure", "time", "runs"),
    [
        ((0.3, 0.5), "mttf", (), 600),
        ((1e-5, 1e-4), "unavailability", (), 5000),
        ((0.1, 0.2), "failures", 3, 1000),
    ],
)
def test_coverage_over_many_seeds(rates, measure, time, runs, monkeypatch):
    monkeypatch.setattr("faultloom.backends.native.simulation.experiments._MOST_PILOT_RUNS", 256)
    monkeypatch.setattr("faultloom.backends.native.simulation.estimating._SETTLING_STEPS", 20)
    model = tree(PAIR % rates)
    exact = faultloom.solve(model, measure, time)[0].min
    results = [simulated(model, measure, time, runs=runs, confidence=0.8, seed=seed) for seed in range(40)]
    bounded = [result for result in results if result.error < math.inf]
    covered = sum(abs(result.min - exact) <= result.error for result in bounded)
    assert len(bounded) >= 35
    assert 0.6 <= covered / len(bounded) < 1  # three standard deviations below, and not vacuous


def test_no_hit_gives_an_upper_bound():
    result = simulated(tree("events: {T: {rate: 1e-9}}"), "unreliability", 1, runs=1000, confidence=0.95, without=PLAIN)
    assert (result.min, result.error) == (0, pytest.approx(1 - 0.025 ** (1 / 1000)))


def test_a_mean_of_runs_that_hardly_differ_has_no_error_bound():
    model = net("places: {Q: 0}\ntransitions: {arrive: {rate: 1e-9, out: [Q]}}")
    result = simulated(model, "tokens:Q", 1, runs=500, without=PLAIN)
    assert result.error == math.inf
    assert "too few runs" in result.notes[0]


def test_an_unavailability_near_1e_9_to_within_a_tenth():
    result = simulated(tree(PAIR % (2e-5, 1e-4)), "unavailability", runs=None, width=0.2)
    assert_holds(result, unavailability(2e-5, 1e-4), within=0.11)
    assert "failure biasing" in result.notes[0]


def test_a_rare_failure_before_a_time_and_a_long_mean_time():
    lasting = tree("gates: {T: {and: [A, B, C]}}\nevents: {A: {rate: 1e-4}, B: {rate: 2e-4}, C: {rate: 3e-4}}")
    assert_holds(simulated(lasting, "unreliability", 1), math.prod(-math.expm1(-k * 1e-4) for k in (1, 2, 3)))
    twins = tree("gates: {T: {and: [A, B]}}\nevents: {A: &e {rate: 1e-5, repair_rate: 1}, B: *e}")
    assert_holds(simulated(twins, "mttf"), (3e-5 + 1) / 2e-10)


def test_a_rare_failure_during_a_fixed_repair():
    model = net("""
places: {Up: 2, Down: 0}
transitions:
  fail: {rate: 1e-5 * mark(Up), in: [Up], out: [Down]}
  fix: {delay: 1, in: [Down], out: [Up]}
rewards: {out: {state: mark(Up) == 0}}
""")
    assert_holds(simulated(model, "reward:out"), 1e-10)  # 2 rate * rate * delay ** 2 / 2, to five digits


def test_biasing_is_dropped_where_it_leads_the_runs_astray():
    """Over many repairs, the runs that matter are those that biasing makes rare."""
    model = tree(
        "gates: {T: {and: [A, B]}}\nevents: {A: {rate: 0.04, repair_rate: 1}, B: {rate: 1e-9, repair_rate: 1}}"
    )
    result = simulated(model, "unreliability", 2000, runs=1000)
    assert abs(result.min - faultloom.solve(model, "unreliability", 2000)[0].min) <= result.error


def test_a_way_to_fail_that_the_biased_runs_miss_is_not_left_out():
    """The hits nearly all come from X, which hardly matters; three of forty parts matter."""
    parts = [f"P{number}" for number in range(40)]
    events = "".join(f"{name}: {{rate: {1e-3 + k * 1e-6}, repair_rate: 1}}, " for k, name in enumerate(parts))
    gates = f"T: {{or: [X, three, all]}}, three: {{and: [P0, P1, P2]}}, all: {{and: [{', '.join(parts)}]}}"
    model = tree(f"gates: {{{gates}}}\nevents: {{{events} X: {{rate: 1e-13, repair_rate: 1}}}}")
    result = simulated(model, "unavailability", runs=3000, confidence=0.95)
    assert result.min < 1e-11 < 1e-9 < result.error


def test_the_result_depends_on_the_seed_but_not_on_the_jobs():
    model = tree(PAIR % (0.3, 0.5))
    one, three, other = (
        simulated(model, "failures", 2, runs=70_000, jobs=jobs, seed=seed) for jobs, seed in ((1, 0), (3, 0), (1, 1))
    )
    assert (one.min, one.error) == (three.min, three.error)
    assert one.min != other.min
    assert "99.99% confidence interval from 70,000 runs" in one.notes[0]


def test_a_width_is_reached_or_reported_as_missed():
    model = tree("events: {T: {rate: 1}}")
    reached = simulated(model, "mttf", runs=None, width=0.05)
    assert 0.03 < 2 * reached.error / reached.min <= 0.05
    assert "was not reached" in simulated(model, "mttf", runs=2000, width=0.05).notes[0]
