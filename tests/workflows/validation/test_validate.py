import json
import math

import pytest
from click.testing import CliRunner
from support.paths import EXAMPLES

from faultloom import Settings, convert, validate
from faultloom.backends.estimates import Estimate
from faultloom.cli import main
from faultloom.formats.jani import writer as jani
from faultloom.solving.catalogue import MTTF
from faultloom.solving.measure import Question
from faultloom.workflows.validation.comparisons import compared

pytest.importorskip("stormpy")

TREE = 'param x;\ntoplevel "T";\n"T" pand "A" "B";\n"A" lambda=2*x dorm=0;\n"B" lambda=1e-8 dorm=0;\n'
ASKED = {"values": {"x": 1}, "verify": True, "jobs": 1}


@pytest.fixture
def tree(tmp_path, monkeypatch):
    monkeypatch.setattr("faultloom.backends.prism.installed", lambda: False)
    monkeypatch.setattr("faultloom.backends.greatspn.installed", lambda: False)
    monkeypatch.setattr("threading.active_count", lambda: 1)  # so that the worker is forked, and patched too
    (tmp_path / "tree.dft").write_text(TREE)
    return tmp_path / "tree.dft"


def verdicts(report):
    return {row.checker: row.verdict for row in report.comparisons}


def run(*arguments):
    return CliRunner().invoke(main, ["validate", *map(str, arguments), "--set", "x=1e-9"])


def test_a_tiny_value_is_confirmed_with_parameters(tree):
    result = run(tree.parent, "--measure", "unreliability", "--time", 1, "--json")
    rows = json.loads(result.stdout)["models"][0]["comparisons"]
    assert result.exit_code == 0
    assert [row["verdict"] for row in rows] == ["reference", "agrees", "agrees"]
    assert [row["min"] / (2e-9 * 1e-8 / 2) for row in rows] == pytest.approx([1] * 3)


def test_evidence_reaches_storms_own_analysis(tree):
    report = validate(tree, "mttf", values={"x": 1}, failed="A")
    assert [row.min for row in report.comparisons] == pytest.approx([1e8] * 3)


def test_a_broken_rule_fails_validation(tree, monkeypatch):
    # A priority gate that checks no order is an AND. Our export has the same mistake: only the original shows it.
    monkeypatch.setattr("faultloom.metamodels.tree.gates.PriorityGate.ordered_pairs", [])
    result = run(tree, "--measure", "unreliability", "--time", 1, "--method", "statespace", "--json")
    rows = json.loads(result.stdout)["models"][0]["comparisons"]
    assert result.exit_code == 1
    assert [row["verdict"] for row in rows] == ["reference", "agrees", "DISAGREES"]


@pytest.mark.parametrize(("old", "new"), [('"destinations"', '"ends"'), ('"op": "U"', '"op": "?"'), ("1e-08", "2e-08")])
def test_an_export_that_does_not_read_back_fails(tree, monkeypatch, old, new):
    written = jani.emit
    monkeypatch.setattr(jani, "emit", lambda *given: {".jani": written(*given)[".jani"].replace(old, new)})
    result = run(tree, "--measure", "unreliability", "--time", 1)
    assert result.exit_code == 1
    assert "an export does not read back" in result.stdout
    assert [each.status for each in convert(tree, "jani", tree.parent / "out", **ASKED)] == ["differs"]


def test_probabilities_that_do_not_sum_to_one_fail_although_the_file_is_read(tree, monkeypatch):
    written = jani.emit
    half = '"probability": {"exp": 0.5}, "assignments"'
    monkeypatch.setattr(jani, "emit", lambda *given: {".jani": written(*given)[".jani"].replace('"assignments"', half)})
    assert verdicts(validate(tree, "mttf", values={"x": 1}))["jani (read back)"] == "DISAGREES"
    assert [each.status for each in convert(tree, "jani", tree.parent / "out", **ASKED)] == ["differs"]


def test_a_row_says_when_storm_solved_our_chain(tree):
    tree.write_text('toplevel "T";\n"T" or "A" "B";\n"A" lambda=1 repair=2;\n"B" lambda=3 repair=4;\n')
    rows = validate(tree, ["unavailability", "unreliability"], 1).comparisons
    exported = [(row.verdict, row.listed, "explorer" in row.reason) for row in rows if row.checker == "storm (export)"]
    assert exported == [("agrees", True, True), ("agrees", False, False)]


def test_a_time_out_is_no_pass(tree):
    result = run(tree, "--measure", "mttf", "--timeout", 0.001)
    assert result.exit_code == 1
    assert result.stdout.count("timed out") == 2
    assert "nothing could be compared" in result.stdout


def test_what_storm_cannot_answer_is_no_pass(tree):
    report = validate(tree, "states", values={"x": 1})
    assert set(verdicts(report).values()) == {"reference", "not supported"}
    assert (report.passed, report.unconfirmed) == (False, ("states",))


def test_a_missing_storm_is_named(tree, monkeypatch):
    monkeypatch.setattr("faultloom.backends.storm.jobs.find_spec", lambda name: None)
    assert verdicts(validate(tree, "mttf", values={"x": 1}))["storm (export)"] == "not installed"


def test_the_error_of_erlang_phases_is_shown(tree):
    net = tree.with_name("delay.yaml")
    net.write_text("kind: net\nplaces: {Up: 1, Down: 0}\ntransitions:\n  ends: {delay: 1, in: [Up], out: [Down]}\n")
    assert verdicts(validate(net, "tokens:Down", 2))["storm (export)"] == "not supported"
    exact, _, phases, storm = validate(net, "tokens:Down", 2, settings=Settings(erlang=2)).comparisons
    assert (exact.min, phases.verdict, storm.verdict) == (pytest.approx(1), "approximation", "agrees")
    assert phases.difference == pytest.approx(5 * math.exp(-4), rel=1e-5)


@pytest.mark.parametrize(
    ("other", "verdict"),
    [
        (Estimate(1e-9, 1e-15), "agrees"),
        (Estimate(1.0001e-9, 1e-15), "DISAGREES"),
        (Estimate(0, 2e-6), "inconclusive"),
        (Estimate(1e-9, 2e-6), "inconclusive"),
        (Estimate(math.inf), "DISAGREES"),
    ],
)
def test_agreement_needs_tight_bounds(other, verdict):
    native = Estimate(1e-9, 1e-16)
    assert compared(Question(MTTF), "other", (native, other), (native, native)).verdict == verdict


def test_storm_reads_a_file_of_properties_that_declares_a_constant():
    report = validate(EXAMPLES / "pumps.prism")
    assert [row.verdict for row in report.comparisons if row.checker == "storm (original)"] == ["agrees"] * 3
