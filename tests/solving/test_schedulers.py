"""A stored scheduler reproduces the optimum, and a file that does not fit is refused."""

import json
import math
from dataclasses import replace

import pytest
from click.testing import CliRunner
from support.random_systems import Explicit, Row, among, random_model
from support.solver_references import MAX, MIN, native

from faultloom import ModelError, Unsupported
from faultloom.cli import main
from faultloom.metamodels.core import queries as q
from faultloom.metamodels.core.automata import ModelType
from faultloom.solving.policies.schedulers import Objective, apply_scheduler, load_scheduler, optimal_scheduler

ASKED = Objective(property="p")


def asking(model, query, direction):
    return replace(model.system(), properties=(q.Property("p", q.Value(query, direction)),))


@pytest.mark.parametrize("direction", [MIN, MAX])
@pytest.mark.parametrize("kind", [ModelType.MDP, ModelType.MA])
@pytest.mark.parametrize("seed", range(2))
def test_applying_the_stored_scheduler_gives_the_optimum(kind, seed, direction, tmp_path):
    model = random_model(kind, seed)
    goal, stay = among(model.goal), among(model.stay)
    for query in (
        q.Reach(goal=goal, stay=stay),
        q.Always(hold=stay),
        q.RewardUntil(reward="r", goal=goal),
        q.Cumulative(reward="r", time=math.inf),
        q.LongRunReward(reward="r"),
        q.LongRunMean(value=goal),
        q.Reach(goal=goal, windows=(q.Window(0, 3),)),
        q.Cumulative(reward="r", time=3),
    ):
        system = asking(model, query, direction)
        (tmp_path / "s.json").write_text(optimal_scheduler(system, ASKED)[0].as_json())
        applied = apply_scheduler(system, load_scheduler(tmp_path / "s.json"), ASKED)
        assert applied.min == pytest.approx(native(system, query, direction).value, rel=1e-6)


def test_the_best_choice_switches_when_time_runs_short():
    """After a wait: one slow stage, or one fast stage that fails half the time."""
    rows = [[Row({1: 1}, True)], [Row({2: 1}), Row({3: 1})], [Row({4: 1}, True)], [Row({4: 50, 5: 50}, True)], [], []]
    query = q.Reach(goal=among([4]), windows=(q.Window(0, 2),))
    scheduler, result = optimal_scheduler(asking(Explicit(ModelType.MA, rows), query, MAX), ASKED)
    slow, fast = scheduler.decisions[:2]
    assert "c1_0" in slow.choice and "c1_1" in fast.choice
    assert fast.since == pytest.approx(2 - math.log(2), abs=0.01)
    assert result.min == pytest.approx(1 - math.exp(-2) * (2 - math.log(2) + 1.5 + 0.5 / 99), rel=1e-6)


def test_an_interval_has_no_scheduler():
    query = q.Reach(goal=among([1]), windows=(q.Window(1, 2),))
    with pytest.raises(Unsupported, match="not available"):
        optimal_scheduler(asking(random_model(ModelType.MA, 0), query, MAX), ASKED)


GAMBLE = """mdp
module m
  s : [0..2];
  [safe] s=0 -> 0.6:(s'=1) + 0.4:(s'=2);
  [bold] s=0 -> 0.9:(s'=1) + 0.1:(s'=2);
endmodule
"""


@pytest.fixture
def gamble(tmp_path):
    (tmp_path / "gamble.prism").write_text(GAMBLE)

    def run(*arguments):
        command = ["scheduler", str(tmp_path / "gamble.prism"), "--property", "Pmax=? [F s=1]", "--json"]
        return CliRunner().invoke(main, [*command, *map(str, arguments)])

    assert run("--out", tmp_path / "s.json").exit_code == 0
    return run, tmp_path / "s.json"


def test_the_command_applies_an_edited_scheduler(gamble):
    run, stored = gamble
    assert json.loads(run("--apply", stored).stdout)["results"][0]["min"] == pytest.approx(0.9)
    refusal = stored.read_text().replace('"choice": "', '"choice": "no ')
    stored.write_text(refusal)
    offered = run("--apply", stored).stderr.split("offers: ")[1].split(", ")[0]
    content = json.loads(refusal)
    content["decisions"][0]["choice"] = offered
    stored.write_text(json.dumps(content))
    assert "safe" in offered
    assert json.loads(run("--apply", stored).stdout)["results"][0]["min"] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"version": 2}, "version"),
        ({"format": "other"}, "bad-scheduler"),
        ({"decisions": []}, "scheduler-misfit"),
        ({"decisions": [{"state": {}, "from": -1, "choice": "x"}]}, "bad-scheduler"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(gamble, change, code):
    run, stored = gamble
    stored.write_text(json.dumps(json.loads(stored.read_text()) | change))
    refused = run("--apply", stored)
    assert refused.exit_code == 1 and f"[{code}]" in refused.stderr


def test_broken_json_is_refused_with_its_position(tmp_path):
    (tmp_path / "s.json").write_text('{"format":\n oops}')
    with pytest.raises(ModelError, match=r"s\.json:2:2"):
        load_scheduler(tmp_path / "s.json")
