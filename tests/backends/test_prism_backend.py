import math

import pytest
from support.paths import EXAMPLES

import faultloom
from faultloom import Settings, Unsupported
from faultloom.backends import prism
from faultloom.backends.estimates import Estimate

PUMPS = EXAMPLES / "pumps.prism"
LOG = """Model checking: "a": P=? [ F x=1 ]
States:      4 (1 initial)
Result: 2.5E-7 (+/- 1.0E-16; rel err 4.0E-10)
Model checking: "ab": R=? [ S ]
Error: Steady-state reward properties cannot be used for MDPs.
Model checking: "b": R=? [ F x=1 ]
Result: Infinity
Model checking: "c": P>0.5 [ F x=1 ]
Result: true
Model checking: "d": P=? [ F x=2 ]
Result: 0.12"""


def test_the_log_is_read_property_by_property():
    assert [prism.read_result(LOG, name) for name in "abcd"] == [
        Estimate(2.5e-7, 1e-16, 4),
        Estimate(math.inf, 0, 4),
        Estimate(1, 0, 4),
        None,  # cut off in the middle of its line
    ]
    assert "cannot be used for MDPs" in str(prism.read_result(LOG, "ab"))


def test_a_missing_prism_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(Unsupported, match="PRISM is not installed"):
        faultloom.solve(faultloom.load(PUMPS), settings=Settings(backend="prism"))


@pytest.mark.skipif(not prism.installed(), reason="needs PRISM on PATH")
def test_an_installed_prism_agrees():
    model = faultloom.load(PUMPS)
    native = [result.min for result in faultloom.solve(model)]
    assert [result.min for result in faultloom.solve(model, settings=Settings(backend="prism"))] == pytest.approx(
        native
    )
