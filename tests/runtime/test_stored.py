"""The header of stored files. Those in fixtures/released were written by release 0.1.0, and must never be rewritten."""

import json
import shutil
from math import exp
from pathlib import Path

import pytest
from support.paths import ROOT

import faultloom
from faultloom.encounters import AdvisoryTable
from faultloom.metamodels.diagnostics import ModelError, Span
from faultloom.runtime.stored import StoredFormat
from faultloom.solving.policies.schedulers import Objective, apply_scheduler, load_scheduler
from faultloom.workflows.batch.manifest import Manifest


@pytest.fixture(autouse=True)
def released(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "fixtures" / "released", tmp_path / "released"))


def study():
    return faultloom.study("unit.yaml", {"lam": [0.5, 1]}, "tokens:Up", 2, journal="journal.jsonl")


def test_a_released_policy_and_scheduler_give_their_value():
    model = faultloom.load("pump.yaml")
    policy = faultloom.load_policy("policy.json", model)
    assert json.loads(policy.as_text()) == json.loads(Path("policy.json").read_text())
    result = apply_scheduler(model, load_scheduler("scheduler.json"), Objective(measure="cost"))
    assert result.min == pytest.approx(policy.value)


def test_a_released_distribution_starts_a_mission():
    start = faultloom.Snapshot.load("distribution.json")
    [result] = faultloom.solve_from(start, faultloom.load("unit.yaml"), "tokens:Up", 2)
    assert result.min == pytest.approx(exp(-2))


def test_a_released_table_has_the_risks_of_a_new_one():
    new = AdvisoryTable.build(faultloom.load("encounter.yaml"), 3)
    assert AdvisoryTable.load("table.npz").risks() == pytest.approx(new.risks())


def test_a_released_manifest_knows_its_outputs():
    assert Manifest(Path("converted")).is_intact("pair.yaml")
    assert faultloom.load("converted/pair.yaml").top == "T"


def test_a_released_journal_is_resumed():
    before = Path("journal.jsonl").read_text()
    study()
    assert Path("journal.jsonl").read_text() == before


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("policy.json", lambda: faultloom.load_policy("policy.json", faultloom.load("pump.yaml"))),
        ("scheduler.json", lambda: load_scheduler("scheduler.json")),
        ("distribution.json", lambda: faultloom.Snapshot.load("distribution.json")),
        ("journal.jsonl", study),
        ("converted/faultloom-manifest.json", lambda: Manifest(Path("converted"))),
    ],
)
def test_a_newer_version_has_one_refusal(name, read):
    text = Path(name).read_text()
    Path(name).write_text(text.replace('"version": 1', '"version": 7').replace('"schema": 1', '"schema": 7'))
    with pytest.raises(ModelError, match=r"\[version\]: .* has the format version 7, and this release reads version 1"):
        read()


def test_migrations_run_from_the_stored_version_on():
    steps = tuple(lambda content, step=step: {**content, "steps": [*content["steps"], step]} for step in (1, 2))
    third = StoredFormat("example", "example", steps)

    def opened(version):
        text = json.dumps(third.header(steps=[]) | {"version": version})
        return third.parsed(text, Span("file"), "bad-example", "")["steps"]

    assert [opened(version) for version in (1, 2, 3)] == [[1, 2], [2], []]
    for version in (0, 4, 1.5, "1", None, []):
        with pytest.raises(ModelError, match="reads versions 1 to 3"):
            opened(version)
