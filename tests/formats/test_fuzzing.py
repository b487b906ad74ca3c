"""Damaged input is read or refused. It never raises anything but `ModelError`."""

import json
import random
from contextlib import suppress

import pytest
from support.fuzzing import SMALL, converted, files_of, mutated, uses, write_mutant
from support.paths import ROOT

import faultloom
from faultloom import ModelError
from faultloom.encounters import AdvisoryTable
from faultloom.solving.policies.schedulers import Objective, apply_scheduler, load_scheduler, optimal_scheduler

EXAMPLES = ROOT / "examples"
STORM_JSON = {
    "toplevel": "2",
    "nodes": [
        {"data": {"id": "0", "name": "A", "type": "be", "rate": "0.5", "dorm": "1"}},
        {"data": {"id": "1", "name": "B", "type": "be", "distribution": "erlang", "phases": 2, "rate": "0.5"}},
        {"data": {"id": "2", "name": "Z", "type": "vot", "voting": 2, "children": ["0", "1"]}},
    ],
}
SEEDS = (
    *("cooling.dft", "cooling.xml", "fire.xml", "pumps.prism", "pump-station.yaml", "field-data.yaml", "workshop.yaml"),
    *("spare-stock.yaml", "wearing-pumps.yaml", "encounter-small.yaml", "storm", "jani", "greatspn", "pnpro", "pnml"),
)


def seed_files(name):
    if name == "storm":
        return {"tree.json": json.dumps(STORM_JSON)}
    return files_of(EXAMPLES / name) if "." in name else converted(EXAMPLES / "workshop.yaml", name, "tokens:Working")


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_model_is_read_or_refused(name, tmp_path):
    files, read, refused = seed_files(name), [], []
    for seed in range(20):
        try:
            read.append(faultloom.load(write_mutant(files, tmp_path, seed)))
        except ModelError as error:
            refused += error.diagnostics
    assert refused
    assert all(fault.span and str(fault).encode() for fault in refused)
    for model in read[:1]:
        for use in uses(model) if model.kind != "encounter" else ():
            with suppress(ModelError):
                use()


def stored_policy(path):
    model = faultloom.load(EXAMPLES / "wearing-pumps.yaml")
    faultloom.optimal_policy(model, "cost").policy.save(path)
    return lambda: faultloom.evaluate_policy(model, faultloom.load_policy(path, model))


def stored_scheduler(path):
    model, objective = faultloom.load(EXAMPLES / "spare-stock.yaml"), Objective(measure="cost", time=3)
    path.write_text(optimal_scheduler(model, objective)[0].as_json(), encoding="utf-8")
    return lambda: apply_scheduler(model, load_scheduler(path), objective)


def stored_snapshot(path):
    model = faultloom.load(EXAMPLES / "workshop.yaml")
    faultloom.snapshot(model, 5).save(path)
    return lambda: faultloom.solve_from(faultloom.Snapshot.load(path), model, "tokens:Working", 2, settings=SMALL)


@pytest.mark.parametrize("store", [stored_policy, stored_scheduler, stored_snapshot])
def test_a_damaged_stored_file_is_used_or_refused(store, tmp_path):
    path, refusals = tmp_path / "stored.json", 0
    use, text = store(path), path.read_text(encoding="utf-8")
    use()
    for seed in range(20):
        path.write_text(mutated(text, random.Random(seed)), encoding="utf-8")
        try:
            use()
        except ModelError:
            refusals += 1
    assert refusals


def test_a_damaged_advisory_table_is_refused_or_the_same(tmp_path):
    path, rng = tmp_path / "table.npz", random.Random(0)
    table = AdvisoryTable.build(faultloom.load(EXAMPLES / "encounter-small.yaml"), 1)
    table.save(path)
    whole = path.read_bytes()
    for _ in range(60):
        data = bytearray(whole)
        data[rng.randrange(-150, 60)] = rng.randrange(256)  # the archive's own records
        path.write_bytes(data)
        with suppress(ModelError):
            assert AdvisoryTable.load(path).optimum == table.optimum
