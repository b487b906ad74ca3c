"""A choice is refused, unless it makes no difference or a policy makes it."""

import json

import pytest
from click.testing import CliRunner
from support.paths import EXAMPLES
from support.simulation import SURE, assert_holds, refusal, simulated
from support.trees import galileo

import faultloom
from faultloom.cli import main
from faultloom.workflows.encounters.table import AdvisoryTable


def run(*arguments):
    outcome = CliRunner().invoke(main, [str(each) for each in arguments])
    assert outcome.exit_code == 0, outcome.output
    return outcome.stdout


def test_a_race_that_matters_is_refused_by_name():
    fault = refusal(galileo("T pand A B; D fdep C A B; A lambda=1; B lambda=1; C lambda=1;"), "unreliability", 1)
    assert fault.code == "open-choice"
    assert "'D fails A' or 'D fails B'" in fault.message


def test_a_race_that_does_not_matter_is_simulated():
    model = galileo("T and A B E; D fdep C A B; A lambda=1; B lambda=1; C lambda=1; E lambda=1;")
    result = simulated(model, "unreliability", 1, without=frozenset({"all"}))
    assert_holds(result, faultloom.solve(model, "unreliability", 1)[0].min)


@pytest.mark.parametrize(
    ("file", "question", "saving", "end"),
    [
        ("wearing-pumps.yaml", "--measure cost --time 12", "policy --save", "min"),
        ("wearing-pumps.yaml", "--measure cost", "policy --save", "min"),
        ("spare-stock.yaml", "--measure cumulative:cost --time 20", "scheduler --direction max --out", "max"),
    ],
)
def test_a_stored_policy_attains_its_value(file, question, saving, end, tmp_path):
    asked, stored = [EXAMPLES / file, *question.split()], tmp_path / "policy.json"
    run(*saving.split(), stored, *asked)
    (exact,) = json.loads(run("solve", *asked, "--json"))["results"]
    runs = 2000 if "--time" in question else 30_000
    simulating = ["--method", "simulate", "--runs", runs, "--confidence", SURE, "--policy", stored, "--json"]
    (found,) = json.loads(run("solve", *asked, *simulating))["results"]
    assert abs(found["min"] - exact[end]) <= found["error"] < (exact["max"] - exact["min"]) / 2


def test_a_model_with_decisions_needs_a_policy(tmp_path):
    model = faultloom.load(EXAMPLES / "wearing-pumps.yaml")
    assert refusal(model, "cost", 10).code == "open-choice"
    (tmp_path / "other.json").write_text("[1, 2")
    assert refusal(model, "cost", 10, policy=str(tmp_path / "other.json")).code == "bad-scheduler"


def test_an_encounter_flies_its_own_table():
    model = faultloom.load(EXAMPLES / "encounter-small.yaml")
    table = AdvisoryTable.build(model, 7)
    assert_holds(simulated(model, "cost", 7), table.optimum, within=0.3)
    assert_holds(simulated(model, "collision", 7), table.risks()["collision"], within=0.3)
