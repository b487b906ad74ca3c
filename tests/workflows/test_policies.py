"""Optimal policies: their plain forms, their files, their advice and their comparison."""

import json

import pytest
from click.testing import CliRunner
from support.paths import EXAMPLES
from support.repair_trees import Reference, model_of, random_tree, random_twins

from faultloom import ModelError, load, solve
from faultloom.cli import main
from faultloom.solving.policies.policy import load_policy
from faultloom.workflows.policies.planning import compare_policies, evaluate_policy, optimal_policy

STATION = EXAMPLES / "wearing-pumps.yaml"
OBJECTIVES = [
    ("unavailability", None),
    ("cost", None),
    ("cost", 8),
    ("unreliability", 8),
    ("unavailability", 8),
    ("average-unavailability", 8),
    ("mttf", None),
]


def repairable(fails=0.1, **terms):
    return {"fprob": fails, "alarm": True, "repair": {"rprob": 0.5, "needs": {"crew": 1}, **terms}}


def with_crew(events, gates, penalties=None):
    return model_of({"top": "T", "resources": {"crew": 1}, "penalties": penalties, "gates": gates, "events": events})


@pytest.fixture(scope="module")
def queue():
    """Two like parts, of which one costs more while it is down: that one is served first."""
    return with_crew(
        {"cheap": repairable(), "dear": repairable()}, {"T": {"and": ["cheap", "dear"]}}, {"cheap": 1, "dear": 2}
    )


@pytest.mark.parametrize("seed", range(14))
def test_a_saved_policy_attains_the_optimum(seed, tmp_path):
    data = random_tree(seed) if seed % 3 else random_twins(seed)
    model, (measure, time) = model_of(data), OBJECTIVES[seed % len(OBJECTIVES)]
    found = optimal_policy(model, measure, time)
    found.policy.save(tmp_path / "policy.json")
    stored = load_policy(tmp_path / "policy.json", model)
    assert stored == found.policy
    (both,) = solve(model, measure, time or ())
    best = both.max if measure == "mttf" else both.min
    assert evaluate_policy(model, stored).min == pytest.approx(best, rel=1e-6)
    outcomes = compare_policies(model, stored, [found.order], until=4)
    assert all(outcome.loss >= 0 for outcome in outcomes)
    assert outcomes[2].value == pytest.approx(found.order_value, rel=1e-6)
    if time and seed % 3:
        assert found.result.min == pytest.approx(Reference(data).over_steps(measure, time), rel=1e-6)


def test_an_optimal_order_is_given_as_one(queue):
    found = optimal_policy(queue, "cost")
    assert (found.order, found.order_loss, found.rules) == (("dear", "cheap"), 0, ())
    assert found.policy.starts(["cheap", "dear"]) == ("dear",)
    assert found.policy.starts("dear", repairing="cheap") == ()


def test_rules_say_what_no_order_can():
    # The backup is dear to mend and matters only once the main part, which is never repaired, has failed.
    events = {"main": {"fprob": 0.001}, "backup": repairable(0.2, start_cost=50)}
    found = optimal_policy(with_crew(events, {"T": {"and": ["main", "backup"]}}, {"T": 100}), "cost", 300)
    # Begun in step 298, a repair costs 50 and saves 100 with 0.5: a tie.
    assert found.rules in [(f"repair backup if T is down, before step {step}",) for step in (298, 299)]
    assert found.order_loss > found.rules_loss == 0
    assert [found.policy.starts(["main", "backup"], step=step) for step in (0, 299)] == [("backup",), ()]


def test_long_run_advice_is_sound_in_states_that_are_left_for_good():
    events = {"x": {"fprob": 0.01}, "y": {"fprob": 0.02}, "pump": repairable()}
    policy = optimal_policy(with_crew(events, {"T": {"and": ["M", "pump"]}, "M": {"or": ["x", "y"]}})).policy
    assert policy.starts("pump") == policy.starts(["pump", "y"]) == ("pump",)


def test_curves_have_their_closed_forms():
    model = with_crew({"a": repairable()}, {"T": {"or": ["a"]}})
    best, at_once, never = compare_policies(model, optimal_policy(model).policy, until=20)
    assert dict(never.curve) == pytest.approx({step: 1 - 0.9**step for step in range(0, 21, 2)})
    assert dict(best.curve) == pytest.approx({step: (1 - 0.4**step) / 6 for step in range(0, 21, 2)})
    assert (at_once.loss, never.loss) == pytest.approx((0, 5 / 6))


def test_impossible_situations_are_refused(queue):
    policy = optimal_policy(queue, "cost", 5).policy
    for asked in ({"down": "deer"}, {"repairing": ["cheap", "dear"]}, {"stages": {"dear": 1}}, {"step": 5}):
        with pytest.raises(ModelError):
            policy.starts(**asked)


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ('"version": 1', '"version": 2', "version"),
        ('"fingerprint": "', '"fingerprint": "0', "other-model"),
        ('"table"', '"rows"', "bad-policy"),
        ("]}\n", "", "bad-policy"),
        ('{"0": []}', '{"0": ["cheap", "dear"]}', "bad-policy"),
    ],
)
def test_a_damaged_file_is_refused(queue, tmp_path, old, new, code):
    (tmp_path / "policy.json").write_text(optimal_policy(queue).policy.as_text().replace(old, new))
    with pytest.raises(ModelError) as raised:
        evaluate_policy(queue, load_policy(tmp_path / "policy.json", queue))
    assert raised.value.diagnostics[0].code == code


def test_the_command_saves_reloads_advises_and_compares(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(main, ["policy", str(STATION), *map(str, arguments)])

    saved = tmp_path / "policy.json"
    assert "order" in run("--measure", "cost", "--compare", "--save", saved).stdout
    report = json.loads(run("--load", saved, "--down", "filter,duty", "--order", "duty,filter", "--json").stdout)
    assert report["results"][0]["min"] == pytest.approx(solve(load(STATION), "cost")[0].min, rel=1e-6)
    assert report["start"] == ["filter"]
    assert [row["name"] for row in report["comparison"]][1:] == ["repair at once", "order duty, filter", "never repair"]
    refused = run("--load", saved, "--set", "crews=2")
    assert (refused.exit_code, "different model" in refused.stderr) == (1, True)
