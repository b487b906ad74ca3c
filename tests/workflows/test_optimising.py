"""The search for maintenance plans, against closed forms."""

import json
import math

import pytest
from click.testing import CliRunner
from support.paths import EXAMPLES

from faultloom import ModelError, loads, solve
from faultloom.cli import main
from faultloom.workflows.optimising import optimise

STATION = EXAMPLES / "pump-station.yaml"
TREE = """
kind: fault-tree
top: part
parameters: {wear: 1}
events:
  part: {rate: wear, phases: 2, threshold: 1}
inspections:
  service: {events: [part], period: 1, cost: 10}
"""
PERIODS = {"service": [2, 1, 0.5, 0.25]}


@pytest.fixture
def tree(tmp_path):
    path = tmp_path / "tree.yaml"
    path.write_text(TREE)
    return path


def risk(period, wear=1):
    """Until the time 4. The part is new after each round unless both its phases ended before."""
    return 1 - (math.exp(-wear * period) * (1 + wear * period)) ** (4 / period)


def test_the_cheapest_plan_that_meets_the_target(tree):
    found = optimise(tree, 4, target=0.4, periods=PERIODS)
    assert [plan.cost for plan in found.curve] == pytest.approx([40 / period for period in PERIODS["service"]])
    assert [plan.risk for plan in found.curve] == pytest.approx(list(map(risk, PERIODS["service"])))
    assert risk(1) > 0.6 > risk(0.5)
    assert found.best.settings == {"period:service": 0.5}
    assert found.caveats() == []
    assert "at an end of those tried" in optimise(tree, 4, target=0, periods=PERIODS).caveats()[0]
    assert optimise(tree, 4, target=0.999, periods=PERIODS).best is None


def test_a_plan_within_its_error_of_the_target_is_not_said_to_meet_it(tree):
    found = optimise(tree, 4, max_risk=risk(0.5), periods=PERIODS)
    assert [row["verdict"] for row in found.rows()] == ["misses", "misses", "undecided", "meets"]
    assert found.best.settings == {"period:service": 0.25}
    assert "period:service=0.5 is within its error" in found.caveats()[0]


def test_parameters_and_refused_plans_on_the_command_line(tree):
    arguments = "--time 4 --target 0.999999 --vary wear=1e-4,1 --period service=0,1 --json"
    result = CliRunner().invoke(main, ["optimise", str(tree), *arguments.split()], catch_exceptions=False)
    printed = json.loads(result.stdout)
    assert (result.exit_code, printed["max_risk"], printed["best"]["wear"]) == (1, 1e-6, 1e-4)
    assert [plan["verdict"] for plan in printed["plans"]] == ["meets", "misses", "refused", "refused"]
    assert [plan["on_curve"] for plan in printed["plans"]] == [True, False, False, False]


@pytest.mark.parametrize(
    ("before", "after"), [("period: 1", "period: 0.5"), ("rate: 1, phases: 2", "rate: 4, phases: 2")]
)
def test_a_plan_is_the_tree_with_those_values_written_in(tree, before, after):
    text = STATION.read_text()
    tree.write_text(text.replace("period: 1", before))
    levers = {"periods": {"service": [0.5]}, "thresholds": {"pump1,pump2": [1]}, "crews": {"crew": [2]}}
    (plan,) = optimise(tree, crew_cost=7, **levers).plans
    text = text.replace("period: 1", after).replace("threshold: 2", "threshold: 1").replace("fcfs", "fcfs, crews: 2")
    down, cost = solve(loads(text), ["unavailability", "cost"])
    assert (plan.risk, plan.cost) == pytest.approx((down.max, cost.max + 14))


def test_without_candidates_those_around_the_trees_own_are_tried(tree):
    assert [plan.settings["period:service"] for plan in optimise(tree, 4).plans] == [4, 2, 1, 0.5, 0.25]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"periods": {"servce": [1]}}, "did you mean 'service'"),
        ({"thresholds": {"part": [1.5]}}, "whole numbers"),
        ({"crews": {"part": [1]}}, "no fcfs repair unit"),
        ({"target": 99}, "not a probability"),
        ({"risk": "unreliability"}, "needs a time"),
        ({"risk": "mttf"}, "not a measure of risk"),
    ],
)
def test_mistakes_are_named(tree, arguments, said):
    with pytest.raises(ModelError, match=said):
        optimise(tree, **arguments)


def test_a_tree_needs_costs(tree):
    tree.write_text(TREE.replace(", cost: 10", ""))
    with pytest.raises(ModelError, match="no costs"):
        optimise(tree, 4)
