"""The public names, models built in code, notebooks, the schema and completion."""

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
    for path in sorted((EXAMPLES).glob("*.yaml")):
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
for words in ["--help"], ["solve", "examples/cooling.dft", "--time", "1"]:
    main(words, standalone_mode=False)
sys.exit(" ".join({"scipy", "numba", "matplotlib", "pydantic", "stormpy"} & set(sys.modules)) or None)"""
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True).stderr == ""
