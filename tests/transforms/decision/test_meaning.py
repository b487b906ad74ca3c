"""Trees with repair decisions against closed forms and a reference, and every reduction against the plain route."""

import numpy as np
import pytest
from support.paths import EXAMPLES
from support.repair_trees import Reference, model_of, random_tree, random_twins

from faultloom import LimitExceeded, ModelError, Settings, check, emit, explain, load, loads, solve, translate
from faultloom.metamodels.net.net import ImmediateTransition, Net

PLAIN = Settings(without=frozenset({"all"}))
TIMED = ["unreliability", "unavailability", "average-unavailability", "cost"]
STATION = EXAMPLES / "wearing-pumps.yaml"


def values(model, settings=None):
    results = solve(model, TIMED, 7, settings=settings) + solve(model, ["unavailability", "cost"], settings=settings)
    return [value for result in results for value in (result.min, result.max)]


@pytest.mark.parametrize("fails", [0.1, 1e-15])
def test_one_repairable_event_has_its_closed_form(fails):
    event = {"fprob": fails, "alarm": True, "repair": {"rprob": 0.75, "start_cost": 8, "step_cost": 2}}
    model = model_of({"top": "a", "penalties": {"a": 100}, "events": {"a": event}})
    down = fails / (fails + 0.25)
    share, cost, mttf = solve(model, ["unavailability", "cost", "mttf"])
    assert (share.min, share.max) == pytest.approx((down, 1), rel=1e-6, abs=0)
    # Of the four steps that it is down, the first begins before the repair does.
    assert cost.min == pytest.approx(down * (100 + 8 / 4 + 2 * 3 / 4), rel=1e-6, abs=0)
    assert mttf.min == pytest.approx(1 / fails, rel=1e-6)


@pytest.mark.parametrize("seed", range(14))
def test_random_trees_agree_with_the_reference(seed):
    data = random_tree(seed)
    model, reference = model_of(data), Reference(data)
    assert solve(model, "states")[0].min == len(reference.states)
    for result in solve(model, TIMED, 6):
        expected = [reference.over_steps(result.measure, 6, best) for best in (np.minimum, np.maximum)]
        assert [result.min, result.max] == pytest.approx(expected, rel=1e-6)
    for result in solve(model, ["unavailability", "cost"]):
        assert result.min == pytest.approx(reference.long_run(result.measure), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("seed", range(2, 6))
@pytest.mark.parametrize("other", ["modules", "symmetry"])
def test_modules_and_symmetry_each_save_states_and_keep_the_optimum(seed, other):
    model, settings = model_of(random_twins(seed)), Settings(without=frozenset({other}))
    assert values(model, settings) == pytest.approx(values(model, PLAIN), rel=2e-6)
    assert solve(model, "cost", 1, settings=settings)[0].states < solve(model, "states")[0].min


@pytest.mark.parametrize("seed", [1, 2])
def test_priorities_keep_the_optimum_of_all_interleavings(seed):
    model, interleaved = model_of(random_tree(seed)), Settings(without=frozenset({"priorities"}))
    assert not translate(model, settings=interleaved).system.syncs
    assert translate(model).system.syncs
    assert values(model, interleaved) == pytest.approx(values(model), rel=2e-6)


@pytest.mark.parametrize(
    ("change", "merged"),
    [
        ({}, True),
        ({"penalties": {"x": 1}}, False),
        ({"events": {"x": {"fprob": [0.1, 0.2], "sprob": [0.1]}}}, False),
        ({"events": {"x": {"fprob": 0.1, "alarm": True, "repair": {"rprob": 0.5}}}}, False),
        ({"gates": {"T": {"and": ["M", "z", "x"]}}}, False),
        ({"gates": {"M": {"and": ["x", "y"]}}}, False),
        ({"gates": {"M": {"or": ["x", "y"], "repair": {"strategy": "global", "events": "x", "rprob": 0.5}}}}, False),
        ({"gates": {"M": {"or": ["x", "y", "z"]}}}, True),
    ],
)
def test_only_events_that_nothing_else_concerns_are_merged(change, merged):
    events = {name: {"fprob": chance} for name, chance in {"x": 0.1, "y": 0.2, "z": 0.3}.items()}
    data = {"gates": {"T": {"and": ["M", "z"]}, "M": {"or": ["x", "y"]}}, "events": events, "penalties": {"M": 5}}
    model = model_of({"top": "T"} | {key: data[key] | change.get(key, {}) for key in data})
    assert any(step.stage == "unrepairable modules" for step in explain(model, "cost")) == merged
    assert values(model) == pytest.approx(values(model, PLAIN), rel=2e-6)


def test_units_that_differ_in_a_penalty_are_not_twins():
    data = random_twins(1)
    data["penalties"]["U0"] = 9
    assert values(model_of(data)) == pytest.approx(values(model_of(data), PLAIN), rel=2e-6)


@pytest.mark.parametrize("seed", range(3))
def test_exports_take_one_step_for_each_step(seed):
    model = model_of(random_tree(seed))
    assert loads(emit(model, "yaml")[".yaml"]).graph.by_id == model.graph.by_id
    expected = solve(model, "cost", 5)[0].min
    for target, suffix in (("jani", ".jani"), ("prism", ".prism")):
        exported = loads(emit(model, target)[suffix], name=f"model{suffix}")
        assert solve(exported, "states")[0].min == solve(model, "states")[0].min
        assert solve(exported, "cumulative:cost", 5)[0].min == pytest.approx(expected, rel=1e-9)


def test_the_net_cannot_be_taken_for_a_timed_one():
    net = translate(load(STATION)).last(Net)
    assert not check(net)
    assert all(isinstance(transition, ImmediateTransition) for transition in net.transitions)
    assert any("untimed" in place.id for place in net.places)
    with pytest.raises(ModelError):
        solve(net, "tokens:duty_down")


def test_parameters_can_be_set():
    one, two = (solve(load(STATION, values={"crews": crews}), "unavailability")[0].min for crews in (1, 2))
    assert two < one


def test_part_of_a_step_is_refused():
    with pytest.raises(ModelError, match="whole number"):
        solve(load(STATION), "cost", 2.5)


def test_every_fault_is_reported_with_its_line():
    text = """kind: ndrft
top: T
penalties: {Z: 1}
gates:
  T: {or: [a, b, c], repair: {strategy: local, events: [a], rprob: 0.5}}
events:
  a: {fprob: 0.1, repair: {rprob: 0.5, needs: {crew: 1}}}
  b: {fprob: [0.6, 0.7], sprob: [0.5]}
  c: {fprob: 0.1, alarm: true, preventive: [1], repair: {start_cost: 1}}
"""
    with pytest.raises(ModelError) as raised:
        loads(text)
    assert {(fault.span.line, fault.code) for fault in raised.value.diagnostics if fault.severity == "error"} == {
        (3, "undefined-name"),
        (5, "stray-key"),
        (7, "undefined-name"),
        (8, "bad-value"),
        (9, "bad-value"),
        (9, "missing-key"),
    }


def test_a_tree_with_too_many_events_is_refused_without_exploring():
    events = {f"e{index}": {"fprob": 0.1} for index in range(40)}
    with pytest.raises(LimitExceeded, match="2\\^40"):
        solve(model_of({"top": "T", "gates": {"T": {"and": list(events)}}, "events": events}), "unavailability")
