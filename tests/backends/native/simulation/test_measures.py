"""Each kind of command and query, against closed forms and the exact solver."""

import math

import pytest
from support.paths import EXAMPLES
from support.random_networks import random_network
from support.random_trees import random_tree
from support.simulation import assert_holds, net, refusal, simulated
from support.trees import galileo, tree

import faultloom
from faultloom.metamodels.core.automata import ModelType

PART = "events: {T: {rate: 0.5, repair_rate: 2}}"


def prism(text):
    return faultloom.loads(text, name="model.prism")


@pytest.mark.parametrize(
    ("measure", "time", "expected"),
    [
        ("unreliability", 1, -math.expm1(-0.5)),
        ("unavailability", 1, 0.2 * -math.expm1(-2.5)),
        ("average-unavailability", 1, 0.2 * (1 + math.expm1(-2.5) / 2.5)),
        ("mttf", (), 2),
        ("unavailability", (), 0.2),
        ("failures", (), 0.4),
        ("mtbf", (), 2.5),
    ],
)
def test_one_repairable_part(measure, time, expected):
    assert_holds(simulated(tree(PART), measure, time), expected)


@pytest.mark.parametrize("seed", range(8))
def test_random_trees_agree_with_the_exact_solver(seed):
    model = random_tree(seed, repair=seed % 2 == 1, size=4)
    for measure in ("unreliability", "unavailability"):
        (exact,) = faultloom.solve(model, measure, 1)
        if exact.max - exact.min > 2 * exact.error:
            assert refusal(model, measure, 1).code == "open-choice"
        else:
            found = simulated(model, measure, 1, runs=2000, without=frozenset({"biasing"}))
            assert abs(found.min - exact.min) <= found.error + exact.error < 0.05


@pytest.mark.parametrize("kind", [ModelType.DTMC, ModelType.CTMC])
@pytest.mark.parametrize("seed", range(2))
def test_random_networks_agree_with_the_exact_solver(kind, seed):
    model = random_network(kind, seed)
    queries = ['P=? [F<=2 "goal"]', 'P=? [G<=2 "stay"]', 'P=? ["stay" U[1,2] "goal"]', 'R{"r"}=? [C<=3]']
    for query, exact in zip(queries, faultloom.solve(model, properties=queries), strict=True):
        found = simulated(model, query=query, runs=2000)
        assert abs(found.min - exact.min) <= found.error + exact.error < 0.2 * max(exact.min, 1)


def test_a_gamblers_ruin_ends_in_states_that_loop():
    model = prism(
        "dtmc module m x:[0..4] init 1; [] x>0&x<4 -> 0.5:(x'=x+1)+0.5:(x'=x-1); [] x=0|x=4 -> true; endmodule"
    )
    assert_holds(simulated(model, query="P=? [F x=4]"), 0.25)
    assert_holds(simulated(model, query="T=? [F x=4|x=0]"), 3)
    assert_holds(simulated(model, query="S=? [x=4]"), 0.25)
    assert simulated(model, query="T=? [F x=4]").min == math.inf


def test_a_run_that_never_ends_is_refused_rather_than_counted():
    model = prism("dtmc module m x:[0..3]; [] x=0 -> 0.1:(x'=1)+0.9:(x'=3); [] x=1|x=2 -> (x'=3-x); endmodule")
    assert refusal(model, query="P=? [F x=3]").code == "endless-run"


def test_the_long_run_is_not_taken_from_cycles_that_a_rare_failure_ends():
    model = tree("gates: {T: {or: [A, B]}}\nevents: {A: {rate: 1, repair_rate: 1}, B: {rate: 1e-12}}")
    assert refusal(model, "unavailability", runs=200).code == "no-long-run"


def test_a_model_that_never_regenerates_is_averaged_and_says_so(monkeypatch):
    monkeypatch.setattr("faultloom.backends.native.simulation.estimating._SETTLING_STEPS", 20)
    model = net("""
places: {Up: 1, Down: 0, P: 1}
transitions:
  fail: {rate: 1, in: [Up], out: [Down]}
  visit: {delay: 1, in: {Down: mark(Down)}, out: {Up: mark(Down)}}
  tick: {delay: 1.41421356237, in: [P], out: [P]}
""")
    result = simulated(model, "tokens:Up", runs=1000)
    assert_holds(result, -math.expm1(-1), within=0.02)
    assert "ASSUMES that the model has settled" in result.notes[0]


def test_a_place_without_a_bound_grows_as_far_as_it_must():
    model = net("places: {Q: 0}\ntransitions: {arrive: {rate: 50, out: [Q]}}")
    assert_holds(simulated(model, "tokens:Q", 2, runs=500), 100, within=0.03)


def test_fixed_delays_that_start_at_random_times_run_side_by_side():
    model = net("""
places: {A: 1, B: 1, RepairA: 0, RepairB: 0}
transitions:
  failA: {rate: 1, in: [A], out: [RepairA]}
  failB: {rate: 2, in: [B], out: [RepairB]}
  fixA: {delay: 0.5, in: [RepairA], out: [A]}
  fixB: {delay: 0.3, in: [RepairB], out: [B]}
rewards: {both: {state: mark(RepairA) * mark(RepairB)}}
""")
    assert_holds(simulated(model, "reward:both", runs=20_000), 0.5 / 1.5 * 0.3 / 0.8, within=0.08)


def test_a_delay_that_ends_at_the_time_asked_counts_in_a_tree_but_not_in_a_net():
    ticking = net("places: {Q: 0}\ntransitions: {tick: {delay: 0.1, out: [Q]}}")
    assert simulated(ticking, "tokens:Q", 0.3, runs=10).min == 2
    inspected = tree("events: {T: {rate: 1}}\ninspections: {I: {events: [T], period: 0.1, cost: 1, repairs: true}}")
    assert simulated(inspected, "cost", 0.3, runs=10).min == pytest.approx(3)


def test_delays_of_a_net_that_end_together_must_commute():
    text = "places: {P: 1, Q: 1, A: 0}\ntransitions: {a: {delay: 1, in: [P], out: [A]}, b: {delay: 1, in: [%s]}}"
    assert simulated(net(text % "Q"), "tokens:A", 2, runs=50).min == 1
    assert refusal(net(text % "P"), "tokens:A", 2, runs=50).code == "open-choice"


@pytest.mark.parametrize(("file", "measure"), [("pump-station.yaml", "cost"), ("overhaul.yaml", "reward:down")])
def test_periodic_models_regenerate(file, measure):
    model = faultloom.load(EXAMPLES / file)
    result = simulated(model, measure)
    assert_holds(result, faultloom.solve(model, measure)[0].min)
    assert "regenerative cycles" in result.notes[0]


def test_queries_beyond_simulation_are_refused():
    model = random_network(ModelType.CTMC, 0)
    for query in ('P=? [X "goal"]', 'P=? [F P>0.3 [F<=1 "goal"]]', 'filter(avg, P=? [F<=2 "goal"], "stay")'):
        assert refusal(model, query=query).code == "simulation"


def test_auto_never_simulates():
    model = galileo("T and A B; A lambda=1; B lambda=2;")
    with pytest.raises(faultloom.ModelError, match="is for simulation"):
        faultloom.solve(model, "mttf", settings=faultloom.Settings(runs=100))
