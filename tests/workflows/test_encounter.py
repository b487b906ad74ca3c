"""The encounter MDP, its table, and conformance."""

import json
import random
from dataclasses import replace

import pytest
from click.testing import CliRunner
from support.paths import EXAMPLES

import faultloom
from faultloom.cli import main
from faultloom.encounters import AdvisoryTable, ContinuousSimulator, MdpSimulator, Observation, conformance, fly, search

SMALL = faultloom.load(EXAMPLES / "encounter-small.yaml")
RULES = faultloom.Settings(method="statespace")
# No noise, and moves that end on the grid: following CLIMB gains 5 ft, then 10 ft in each later second.
CLEAR = """kind: encounter
grid: {altitude: [-25, -15, -5, 0, 5], own_rate: [0, 2, 4, 6, 8, 10], intruder_rate: [0, 10]}
noise: {own: {0: 1}, intruder: {0: 1}}
pilot_response: 0.5
nmac: {altitude: 1, cost: 1}
costs: {alert: 0.01}
advisories: {COC: {}, CLIMB: {min_rate: 10, acceleration: 10, cost: 0.001}}
initial: {altitude: 0, own_rate: 0, intruder_rate: 0}
"""


def random_encounter(seed):
    rng = random.Random(seed)

    def axis(size, span):
        return sorted(rng.sample(range(-span, span), size))

    return faultloom.loads(f"""kind: encounter
grid: {{altitude: {axis(5, 60)}, own_rate: {axis(3, 12)}, intruder_rate: {axis(2, 12)}}}
noise: {{own: {{-2: 0.25, {rng.randint(0, 3)}: 0.75}}, intruder: {{-1: 0.5, 4: 0.5}}}}
pilot_response: {rng.choice([0.3, 1])}
nmac: {{altitude: 35, cost: 1}}
costs: {{alert: 0.02, strengthening: 0.01, reversal: 0.03}}
advisories:
  COC: {{cost: -0.001}}
  UP: {{min_rate: {rng.randint(-3, 6)}, acceleration: 4, cost: 0.002}}
  MORE: {{min_rate: 9, acceleration: 6, cost: 0.003, after: [UP]}}
  HOLD: {{max_rate: current, up_to_rate: 0, cost: 0.001}}
initial: {{altitude: {rng.randint(-30, 30)}, own_rate: 1, intruder_rate: -2}}""")


def numbers(model, settings=None):
    results = faultloom.solve(model, ["cost", "collision"], [0, 1, 4], settings=settings)
    return [number for result in results for number in (result.min, result.max)]


@pytest.fixture(scope="module")
def table():
    return AdvisoryTable.build(SMALL, 20)


def test_the_small_model_has_its_independently_computed_cost(table):
    assert faultloom.solve(SMALL, "cost", 8)[0].min == pytest.approx(0.41826390301695027, rel=1e-9)
    assert table.optimum == pytest.approx(0.05707295685982158, rel=1e-9)


def test_cost_and_risks_of_a_model_without_noise():
    table = AdvisoryTable.build(faultloom.loads(CLEAR), 2)
    assert table.optimum == pytest.approx(0.01 + 0.001 + 0.5 * (0.001 + 0.5))
    assert table.risks() == pytest.approx({"collision": 0.25, "alert": 1, "reversal": 0})


@pytest.mark.parametrize("seed", range(5))
def test_induction_the_rule_route_and_yaml_agree(seed):
    model = random_encounter(seed)
    assert numbers(model, RULES) == pytest.approx(numbers(model), rel=2e-6, abs=1e-12)
    assert faultloom.loads(faultloom.emit(model, "yaml")[".yaml"]) == model


def test_storm_agrees_on_the_export():
    report = faultloom.validate(random_encounter(0), "cost", 4)
    assert [row.verdict for row in report.comparisons if row.checker == "storm (export)"] == ["agrees"]


def test_the_risks_lie_in_the_intervals_of_a_simulation_of_the_mdp(tmp_path):
    model = random_encounter(2)
    table = AdvisoryTable.build(model, 4)
    table.save(tmp_path / "table.npz")
    arguments = [
        "encounter",
        "simulate",
        str(tmp_path / "table.npz"),
        "--simulator",
        "mdp",
        "--flights",
        "1500",
        "--json",
    ]
    for row in json.loads(CliRunner().invoke(main, arguments).stdout)["results"]:
        assert row["lower"] - 0.005 <= table.risks()[row["measure"]] <= row["upper"] + 0.005


def test_a_saved_table_gives_the_same_advice(table, tmp_path):
    table.save(tmp_path / "table.npz")
    copy, rng = AdvisoryTable.load(tmp_path / "table.npz"), random.Random(1)
    points = [((rng.uniform(-900, 900), rng.uniform(-9, 9), 0), {rng.uniform(0, 25): 0.5, 9: 0.5}) for _ in range(50)]
    advice = [table.advise(*point) for point in points]
    assert advice == [copy.advise(*point) for point in points]
    assert len(set(advice)) > 2
    (tmp_path / "table.npz").write_bytes((tmp_path / "table.npz").read_bytes()[:999])
    with pytest.raises(faultloom.ModelError, match="bad-table"):
        AdvisoryTable.load(tmp_path / "table.npz")


def test_the_table_leads_away_from_the_intruder(table):
    assert [table.advise((altitude, 0, 0), 10) for altitude in (-90, 90, 900)] == ["CLI1500", "DES1500", "COC"]


@pytest.mark.parametrize("synchronisation", ["stepwise", "initial"])
def test_a_simulator_that_samples_the_mdp_always_conforms(table, synchronisation):
    for checked in search(table, MdpSimulator(SMALL, 20), 8, synchronisation=synchronisation):
        assert {agreement.verdict for levels in checked.seconds for agreement in levels.values()} == {"full"}


def test_a_weaker_climb_is_found_traced_to_the_own_rate_and_replayed():
    model = faultloom.loads(CLEAR)
    table = AdvisoryTable.build(model, 3)
    exact = {"altitude_deviation": 0, "rate_deviation": 0, "start_deviation": 0, "pilot_delay": 0}
    assert not any(checked.failures() for checked in search(table, ContinuousSimulator(model, 3, **exact), 3))
    weak = ContinuousSimulator(model, 3, **exact, strength=0.4)
    finding = next(checked for checked in search(table, weak, 3) if checked.failures())
    assert finding.suspect() == "own_rate"
    assert conformance(table, fly(table, weak, finding.flight.seed)) == finding


def test_every_flight_of_a_tree_search_replays_from_its_seed(table):
    simulator = ContinuousSimulator(SMALL, 20)
    flights = [checked.flight for checked in search(table, simulator, 15)]
    assert any(":" in flight.seed for flight in flights)
    assert [fly(table, simulator, flight.seed) for flight in flights] == flights


def test_the_measures_of_a_simulator_of_ones_own():
    class Drift:
        def start(self, seed):
            return Observation(point=(5, 0, 0), time_to_go=1)

        def step(self, advisory, seed):
            return Observation(point=(5, 0, 2.5), time_to_go=0)

    table = AdvisoryTable.build(faultloom.loads(CLEAR), 1)
    (levels,) = conformance(table, fly(table, Drift())).seconds
    assert (levels["state"].relative, levels["state"].weighted, levels["state"].verdict) == (0.5, 0.75, "partial")
    assert [name for name, agreement in levels.items() if agreement.verdict != "full"] == ["state", "intruder_rate"]


def test_the_full_example_has_the_size_of_the_thesis():
    model = faultloom.load(EXAMPLES / "encounter-full.yaml")
    assert (model.shape, len(model.advisories)) == ((45, 25, 25), 17)


def test_every_fault_is_reported():
    text = (
        CLEAR.replace("[0, 10]", "[10, 0]")
        .replace("own: {0: 1}", "own: {0: 0.9}")
        .replace("COC: {}", "COC: {after: [X]}")
    )
    with pytest.raises(faultloom.ModelError) as refusal:
        faultloom.loads(text)
    found = [(fault.code, fault.span.line) for fault in refusal.value.diagnostics]
    assert found == [("bad-grid", 2), ("bad-value", 3), ("undefined-name", 7)]
    assert faultloom.check(replace(SMALL, pilot_response=2))[0].code == "bad-value"
