"""Nets with fixed delays as users write them: composed measures, ties, saved distributions, and Storm's opinion."""

import json
import math
import random
from dataclasses import replace
from importlib.util import find_spec

import pytest
from click.testing import CliRunner
from support.paths import EXAMPLES

from faultloom import ModelError, Settings, emit, load, loads, solve, validate
from faultloom.backends.native.clocked import phases
from faultloom.cli import main
from faultloom.workflows.missions import Snapshot, snapshot, solve_from

needs_storm = pytest.mark.skipif(find_spec("stormpy") is None, reason="needs Storm")
FLIGHT = """
kind: net
parameters: {lam: 0.1}
places: {Flying: 1, Up: 1, Down: 0}
transitions:
  land: {delay: 2, in: Flying}
  fail: {rate: lam * mark(Flying), in: Up, out: Down}
rewards:
  down: {state: mark(Down)}
"""


def net(places, transitions, **more):
    return loads(json.dumps({"kind": "net", "places": places, "transitions": transitions, **more}))


def codes(action):
    with pytest.raises(ModelError) as caught:
        action()
    return [fault.code for fault in caught.value.diagnostics]


def test_composed_measures_carry_their_errors():
    model = loads(FLIGHT + "measures:\n  odds: reward(down) / tokens(Up)\n  scaled: 1e6 * lam * measure(odds)")
    down, scaled = solve(model, ["reward:down", "scaled"], 2)
    assert scaled.max == pytest.approx(1e5 * math.expm1(0.2), rel=1e-12)
    assert 1e5 * down.error < scaled.error < 1e-6 * scaled.max
    assert loads(emit(model, "yaml")[".yaml"]).measures == model.measures
    assert '"scaled_max"' in emit(model, "jani", "scaled", 2, settings=Settings(erlang=2))[".jani"]


@pytest.mark.parametrize(
    ("measures", "code"),
    [
        ("{a: reward(dwn)}", "undefined-name"),
        ("{a: measure(b), b: 1}", "measure-order"),
        ("{a: measure(a)}", "measure-order"),
        ("{a: mark(Up)}", "bad-value"),
        ("{states: 1}", "reserved-name"),
    ],
)
def test_faulty_measures(measures, code):
    assert codes(lambda: loads(f"{FLIGHT}measures: {measures}")) == [code]


def test_a_composed_measure_is_refused_where_choices_matter():
    options = {name: {"weight": 1, "choice": name, "in": "S", "out": name} for name in "AB"}
    model = net({"S": 1, "A": 0, "B": 0}, options, measures={"rest": "1 - tokens(A)"})
    with pytest.raises(ModelError, match=r"minimum|choice"):
        solve(model, "rest", 1)


def ties(*changes, **more):
    """Delays that all end at the time 1, each giving X a new number of tokens."""
    places = {"X": 1} | {f"P{k}": 1 for k in range(len(changes))}
    transitions = {
        f"t{k}": {"delay": 1, "in": {f"P{k}": 1, "X": "mark(X)"}, "out": {"X": change}}
        for k, change in enumerate(changes)
    }
    return net(places, transitions, **more)


def test_delays_that_end_together_must_commute_or_be_ordered():
    assert solve(ties("mark(X) + 1", "mark(X) + 2", "mark(X) + 3"), "tokens:X", 2)[0].max == pytest.approx(7)
    assert solve(ties("mark(X) + 1", "mark(X) + 2"), properties="P=? [F[1,2] X=4]")[0].max == pytest.approx(1)
    assert codes(lambda: solve(ties("mark(X) + 1", "2 * mark(X)"), "tokens:X", 2)) == ["simultaneous-delays"]
    listed = ties("mark(X) + 1", "2 * mark(X)", simultaneous="listed")
    assert solve(loads(emit(listed, "yaml")[".yaml"]), "tokens:X", 2)[0].max == pytest.approx(4)


def test_an_order_that_only_an_impulse_shows_is_refused():
    model = ties("mark(X) + 1", "mark(X) + 2", rewards={"seen": {"impulse": {"t0": "mark(X)"}}})
    assert codes(lambda: solve(model, "cumulative:seen", 2)) == ["simultaneous-delays"]


@pytest.mark.parametrize("rate", [0.1, 1e-20])
def test_missions_follow_one_another_through_files(tmp_path, rate):
    (path := tmp_path / "flight.yaml").write_text(FLIGHT)
    again = ["--reset", "Flying", "--start"]
    for options in (["--save", "1"], [*again, "1", "--save", "2"], [*again, "2"]):
        files = [str(tmp_path / word) if word.isdigit() else word for word in options]
        asked = ["mission", str(path), "--time", "2", "--set", f"lam={rate}", "--json", *files]
        printed = CliRunner().invoke(main, asked, catch_exceptions=False).stdout
    (result,) = json.loads(printed)["results"]
    assert abs(result["max"] + math.expm1(-6 * rate)) <= result["error"] < 1e-9 * result["max"]


def test_another_net_takes_the_places_that_it_shares():
    workshop = net({"Down": 0, "Mended": 0}, {"mend": {"rate": 3, "in": "Down", "out": "Mended"}})
    start = snapshot(loads(FLIGHT), 2)
    (result,) = solve_from(start, workshop, "tokens:Mended", 1)
    assert result.max == pytest.approx(math.expm1(-0.2) * math.expm1(-3))
    assert ["'Mended'" in result.notes[0], "'Flying', 'Up'" in result.notes[1]] == [True, True]
    assert "reset their places" in solve_from(start, loads(FLIGHT), "tokens:Up", 1)[0].notes[0]
    assert codes(lambda: solve_from(start, net({"Other": 1}, {}))) == ["bad-start"]


def test_the_errors_of_a_start_reach_the_results():
    start = snapshot(loads(FLIGHT), 2)
    for doubt in ({"relative_error": 1e-8}, {"absolute_error": 1e-8}):
        for result in solve_from(replace(start, **doubt), loads(FLIGHT), "tokens:Up", 1):
            assert result.error >= 0.99e-8 * result.max


def test_a_delay_under_way_is_refused_or_restarted():
    model = loads(FLIGHT)
    assert codes(lambda: snapshot(model, 1.5)) == ["running-delay"]
    (result,) = solve_from(snapshot(model, 1.5, restart_delays=True), model, "tokens:Up", 9)
    assert result.max == pytest.approx(math.exp(-0.35))
    assert "forgotten" in result.notes[0]
    repaired = loads(
        FLIGHT.replace("rewards:", "  mend: {delay: 0.5, in: Down, out: Up}\nrewards:").replace("delay: 2", "rate: 1")
    )
    assert codes(lambda: snapshot(repaired, 1)) == ["running-delay"]


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ('"version": 1', '"version": 2', "version"),
        ('"Up": 1', '"Up": -1', "bad-start"),
        ('"Up": 1', '"Up": 0.5', "wrong-type"),
        ('"Up": 1', '"Op": 1', "bad-start"),
        ("0.81", "0.71", "bad-start"),
        ("faultloom-", "", "bad-start"),
    ],
)
def test_a_damaged_distribution_is_refused(tmp_path, old, new, code):
    snapshot(loads(FLIGHT), 2).save(path := tmp_path / "end.json")
    path.write_text(path.read_text().replace(old, new))
    assert codes(lambda: Snapshot.load(path)) == [code]


def random_mission(seed):
    """Phases that branch on the state, beside a periodic test with imperfect repair and a pre-empted deadline."""
    rate = lambda draw=random.Random(seed): round(draw.uniform(0.1, 2), 3)  # noqa: B008, E731
    transitions = {
        "a": {"delay": rate(), "in": "A", "out": "Fork"},
        "again": {"weight": "1 + mark(Up)", "in": "Fork", "out": "A"},
        "on": {"weight": rate(), "in": "Fork", "out": "B"},
        "b": {"delay": "0.7001 + mark(Down)", "in": "B"},
        "abort": {"rate": rate(), "in": "B"},
        "test": {"delay": 1.00007, "in": {"Down": "mark(Down)"}, "out": {"Found": "mark(Down)"}},
        "mend": {"weight": 3, "priority": 2, "in": "Found", "out": "Up"},
        "botch": {"weight": 1, "priority": 2, "in": "Found", "out": "Down"},
        "fail": {"rate": f"{rate()} * (1 + mark(B))", "servers": "infinite", "in": "Up", "out": "Down"},
    }
    rewards = {"gain": {"state": "mark(Up) - mark(B)", "impulse": {"mend": -0.1, "fail": "mark(Up)", "b": 2}}}
    return net({"A": 1, "B": 0, "Fork": 0, "Up": 2, "Down": 0, "Found": 0}, transitions, rewards=rewards)


def verdicts(report):
    return {row.verdict for row in report.comparisons if row.checker == "storm (phase by phase)"}


@needs_storm
@pytest.mark.parametrize("seed", range(3))
def test_storm_agrees_phase_by_phase(seed):
    assert verdicts(validate(random_mission(seed), ["tokens:Down", "cumulative:gain"], [1.00007, 3.5])) == {"agrees"}


@needs_storm
def test_storm_checks_periodic_inspections_and_would_notice_a_fault(monkeypatch):
    tree = load(EXAMPLES / "pump-station.yaml")
    assert verdicts(validate(tree, ["unreliability", "unavailability", "cost"], 2)) == {"agrees"}
    monkeypatch.setattr(phases, "exact", lambda time, exact=phases.exact: exact(time * 1.001))
    assert verdicts(validate(loads(FLIGHT.replace("delay: 2", "delay: 2.25")), "reward:down", 3)) == {"DISAGREES"}


@needs_storm
def test_storms_error_falls_as_the_erlang_phases_grow():
    model = loads(FLIGHT)
    exact = solve(model, "tokens:Up", 20)[0].max
    errors = [
        solve(model, "tokens:Up", 20, settings=Settings(backend="storm", erlang=k))[0].max - exact for k in (2, 8, 32)
    ]
    assert errors == pytest.approx([(1 + 0.2 / k) ** -k - math.exp(-0.2) for k in (2, 8, 32)], abs=3e-6)
    assert errors[0] > 3 * errors[1] > 9 * errors[2] > 0
