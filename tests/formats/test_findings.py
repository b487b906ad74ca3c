"""What fuzzing has found, each as the smallest input of its kind."""

import json
import math

import numpy as np
import pytest
from support.paths import ROOT

import faultloom
from faultloom import LimitExceeded, ModelError
from faultloom.encounters import AdvisoryTable


def one_event(name, rate="1"):
    return f"kind: fault-tree\ntop: {name}\nevents: {{{name}: {{rate: {rate}}}}}"


def test_half_a_letter_is_refused():
    with pytest.raises(ModelError, match=r":2:6: error\[yaml-syntax"):
        faultloom.loads(one_event('"\\ud800"'))


@pytest.mark.parametrize(("written", "meant"), [('"\\ud83d\\udd25"', "🔥"), ('"e\\u0301"', "é"), ('"<<"', "<<")])
def test_a_quoted_name_means_its_letters(written, meant):
    assert faultloom.loads(one_event(written)).top == meant


@pytest.mark.parametrize(
    "text",
    [
        one_event("a", "DIGITS"),
        '<opsa-mef><model-data><define-parameter name="a"><float value="DIGITS"/></define-parameter></model-data>'
        "</opsa-mef>",
        "|0|\n|\nf 0 1 0 0 0 0 0\nP 1 DIGITS 0 0 0 0\n",
    ],
    ids=["formula", "openpsa", "greatspn"],
)
def test_a_long_run_of_digits_is_refused_without_backtracking(text):
    with pytest.raises(ModelError):  # trying each split of the digits would take several minutes
        faultloom.loads(text.replace("DIGITS", "1" * 100_000 + "x"))


def test_a_wild_position_is_still_drawn():
    model = faultloom.loads("|0|\n|\nf 0 1 0 0 0 0 0\nP 1 1e999 0 0 0 0\n")
    assert "<svg" in faultloom.draw(model)
    assert "inf" not in faultloom.emit(model, "pnml")[".pnml"].split("<position")[1][:40]


def test_more_tokens_than_can_be_counted_are_refused():
    with pytest.raises(ModelError, match=r"above the limit of 2\^52"):
        faultloom.loads("{kind: net, places: {P: 1e200}, transitions: {t: {rate: 1, in: P}}}")


def test_rates_whose_sum_overflows_are_refused():
    def solved(rate):
        both = f"transitions: {{t: {{rate: {rate}, in: P}}, u: {{rate: {rate}, in: P, out: Q}}}}"
        return faultloom.solve(faultloom.loads(f"{{kind: net, places: {{P: 1, Q: 0}}, {both}}}"), "tokens:P", 1)

    for rate in range(1, 5):  # the later ones reuse the state space
        with pytest.raises(LimitExceeded, match="rate-too-large"):
            solved(1e308)
        assert solved(rate)[0].min == pytest.approx(math.exp(-2 * rate))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_total_that_overflows_is_not_called_infinite():
    text = (ROOT / "examples" / "workshop.yaml").read_text().replace("{mend: 1}", "{mend: 1e308}")
    with pytest.raises(LimitExceeded):
        faultloom.solve(faultloom.loads(text), "cumulative:repairs", 2)


@pytest.mark.parametrize("spoil", [lambda c: c[:0], lambda c: c * math.nan, lambda c: c.astype(complex)])
def test_a_table_without_costs_gives_no_advice(spoil, tmp_path):
    path = tmp_path / "table.npz"
    AdvisoryTable.build(faultloom.load(ROOT / "examples" / "encounter-small.yaml"), 1).save(path)
    with np.load(path) as stored:
        header, costs = stored["header"], stored["costs"]
    np.savez(path, header=header, costs=spoil(costs))
    with pytest.raises(ModelError, match="bad-table"):
        AdvisoryTable.load(path)


def test_a_snapshot_cannot_excuse_any_sum_by_a_vast_error(tmp_path):
    markings = [{"probability": 7, "tokens": {}}]
    content = {"format": "faultloom-distribution", "version": 1, "relative_error": 1e200, "markings": markings}
    (tmp_path / "start.json").write_text(json.dumps(content))
    with pytest.raises(ModelError, match="an error of 1 or more"):
        faultloom.Snapshot.load(tmp_path / "start.json")


def test_aliases_cannot_multiply_a_long_formula():
    places = ", ".join(f"p{number}: *a" for number in range(300))
    with pytest.raises(LimitExceeded, match="too-many-aliases"):
        faultloom.loads(f"kind: net\nplaces: {{p: &a {'1+' * 20_000}1, {places}}}")


@pytest.mark.parametrize("slip", ["xalve_417", "valve_417x", "valv_417"])
def test_a_near_miss_is_found_among_many_names(slip):
    events = "".join(f"valve_{number} lambda=1;" for number in range(1000))
    with pytest.raises(ModelError, match="did you mean 'valve_417'"):
        faultloom.loads(f"toplevel g; g or {slip};{events}")


@pytest.mark.parametrize("comment", ["// exported\n", "/* exported */ "])
@pytest.mark.parametrize("key", ["toplevel", "jani-version"])
def test_a_comment_before_json_is_named_as_the_fault(comment, key):
    with pytest.raises(ModelError) as caught:
        faultloom.loads(f'{comment}{{"{key}": "1"}}')
    assert "no comments" in caught.value.diagnostics[0].hint
