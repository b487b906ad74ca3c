"""The public names, models built in code, notebooks, the schema and completion."""

import hashlib
import json
import math
import re
import subprocess
import sys

import jsonschema
import numpy as np
import pytest
from click.testing import CliRunner
from ruamel.yaml import YAML
from support.paths import EXAMPLES, ROOT

import faultloom
from faultloom.cli import main


def pair(name="A"):
    events = {name: {"rate": np.float64(1)}, "B": {"rate": np.int64(1)}}
    return faultloom.build({"kind": "fault-tree", "top": "T", "gates": {"T": {"or": events.keys()}}, "events": events})


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "api.md").read_text()
    assert all(callable(getattr(faultloom, name)) for name in faultloom.__all__)
    assert [name for name in faultloom.__all__ if not re.search(rf"`{name}\b", manual)] == []


@pytest.mark.parametrize("name", ["A", "<b>\u2028\x85😀", "null"])
def test_a_model_built_in_code(name):
    assert name in pair(name).by_id
    assert faultloom.solve(pair(name), "mttf")[0].min == pytest.approx(0.5)


def test_results_become_arrays_frames_tables_and_pictures():
    results = faultloom.solve(pair(), ["unreliability", "mttf"], np.array([1, 2]))
    expected = np.array([[1, -math.expm1(-2)], [2, -math.expm1(-4)], [math.nan, 0.5]])
    assert results.to_numpy()[:, :2] == pytest.approx(expected, nan_ok=True)
    assert list(results.to_pandas()["measure"]) == ["unreliability", "unreliability", "mttf"]
    assert "<td>mttf</td>" in results._repr_html_()
    assert "<svg" in results._repr_svg_()
    assert 'data-element="B"' in pair()._repr_svg_()


def test_the_schema_accepts_every_example_and_rejects_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(json.loads(CliRunner().invoke(main, ["schema"]).stdout))
    for path in sorted(EXAMPLES.glob("*.yaml")):
        validator.validate(json.loads(json.dumps(YAML(typ="safe").load(path))))
    assert not validator.is_valid({"kind": "fault-tree", "top": "T", "events": {"T": {"rat": 1}}})


def test_the_shell_completes_commands_and_options():
    def completed(words):
        variables = {"_FAULTLOOM_COMPLETE": "bash_complete", "COMP_WORDS": words, "COMP_CWORD": str(words.count(" "))}
        return CliRunner().invoke(main, prog_name="faultloom", env=variables).stdout.split()

    assert completed("faultloom val") == ["plain,validate"]
    assert completed("faultloom convert --to pnm") == ["plain,pnml"]


def test_help_and_a_small_solve_load_no_heavy_library():
    program = """import sys
from faultloom.cli import main
main(["--help"], standalone_mode=False)
assert "numpy" not in sys.modules
main(["solve", "examples/cooling.dft", "--time", "1"], standalone_mode=False)
sys.exit(" ".join({"scipy", "numba", "matplotlib", "pydantic", "stormpy"} & set(sys.modules)) or None)"""
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True).stderr == ""


def worn_pair(**more):
    events = {name: {"rate": "wear", "repair_cost": 1} for name in "ab"}
    content = {"kind": "fault-tree", "parameters": {"wear": 1, "other": 1}, "top": "T", "events": events, **more}
    return faultloom.build(content | {"gates": {"T": {"and": ["a", "b"]}}})


def test_other_values_keep_the_earlier_ones_and_the_evidence():
    model = faultloom.with_failed(worn_pair().with_values(wear=np.float64(4)), "a").with_values({"other": 2})
    assert model.parameters == {"wear": 4, "other": 2}
    assert faultloom.solve(model, "mttf")[0].value == pytest.approx(1 / 4)
    with pytest.raises(faultloom.ModelError, match="did you mean 'wear'"):
        model.with_values(waer=2)
    with pytest.raises(faultloom.ModelError, match="result of a translation"):
        faultloom.translate(model).stages[1].model.with_values(wear=2)


def test_workflows_take_a_model_built_in_code():
    table = faultloom.study(faultloom.with_failed(worn_pair(), "a"), {"wear": [1, 2]}, "mttf", jobs=1)
    assert [row["min"] for row in table.rows()] == pytest.approx([1, 1 / 2])
    rounds = {"i": {"events": ["a", "b"], "period": 1, "repairs": True, "cost": 1}}
    optimum = faultloom.optimise(worn_pair(inspections=rounds), periods={"i": [1, 2]}, max_risk=1, jobs=1)
    assert optimum.best.cost == pytest.approx((1 - 2 * math.expm1(-2)) / 2)
    page = faultloom.report(worn_pair(), "mttf")
    assert page.sound and "made in code" in page.html and "time units" in page.html
    assert all(
        type(each).__name__ in faultloom.__all__ for each in (table, table.outcomes[0], optimum, optimum.best, page)
    )


def test_solve_takes_a_path_and_validate_a_folder(tmp_path):
    (tmp_path / "one.dft").write_text("param x; toplevel T; T lambda=x;")
    assert faultloom.solve(tmp_path / "one.dft", "mttf", values={"x": 4})[0].value == pytest.approx(1 / 4)
    assert faultloom.validate(tmp_path, "mttf", values={"x": 4}).passed
    (tmp_path / "two.dft").write_text("param x; toplevel T; T and A;")
    report = faultloom.validate(tmp_path, "mttf", values={"x": 4})
    assert [each.passed for each in report.files] == [True, False] and not report.passed
    assert report.files[1].refusal[0].code == "undefined-name"


def test_a_result_has_one_value_only_without_a_choice():
    racing = "toplevel T; T pand A B; F fdep C A B; A lambda=0; B lambda=0; C lambda=1;"
    (result,) = faultloom.solve(faultloom.loads(racing), "unreliability")
    with pytest.raises(faultloom.ModelError, match="ranges from 0"):
        float(result.value)


def test_details_become_frames_and_models_graphs():
    (result,) = faultloom.solve(pair(), "importance", 1)
    assert list(result.to_pandas()["birnbaum"]) == pytest.approx([math.exp(-1)] * 2)
    graph = pair().to_networkx()
    assert (list(graph.edges), graph.nodes["B"]["rate"], graph.nodes["T"]["type"]) == (
        [("T", "A"), ("T", "B")],
        1,
        "OR gate",
    )
    net = faultloom.loads(
        "kind: net\nplaces: {P: 1, Q: 0}\ntransitions: {t: {rate: 1, in: [P], out: [Q], inhibit: [Q]}}"
    )
    assert dict(net.to_networkx().edges) == {
        ("P", "t"): {"roles": ("in",)},
        ("Q", "t"): {"roles": ("inhibit",)},
        ("t", "Q"): {"roles": ("out",)},
    }


def test_a_model_keeps_what_it_was_read_from(tmp_path):
    path, values = tmp_path / "one.dft", {"x": 4}
    path.write_text("param x; toplevel T; T lambda=x;")
    model = faultloom.load(path, values=values)
    values["x"] = 5
    path.write_text("param x; toplevel T; T lambda=9*x;")
    assert faultloom.solve(model.with_values(), "mttf")[0].value == pytest.approx(1 / 4)
    page = faultloom.report(model, "mttf", cross_validate=False).html
    assert "have changed since" in page and hashlib.sha256(path.read_bytes()).hexdigest() not in page
    assert [each.code for each in faultloom.check(model, values={"x": -1})] == ["bad-value"]
    with pytest.raises(faultloom.ModelError, match="use a number"):
        model.with_values(x="2")
