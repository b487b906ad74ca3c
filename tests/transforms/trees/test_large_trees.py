"""Trees far deeper or wider than Python's stack work, or are refused at once."""

import math

import pytest

import faultloom
from faultloom import LimitExceeded
from faultloom.transforms import tree_to_net

SIZE = 1500
EVENTS = "".join(f"e{number} lambda=1e-5;\n" for number in range(SIZE + 1))
SHAPES = {
    "deep": "".join(f"g{n} or e{n} g{n + 1};\n" for n in range(SIZE)) + f"g{SIZE} or e{SIZE};\n",
    "wide": f"g0 or {' '.join(f'e{number}' for number in range(SIZE + 1))};\n",
}


@pytest.mark.parametrize("gates", SHAPES.values(), ids=SHAPES)
def test_the_number_survives_conversion(gates):
    model = faultloom.loads(f"toplevel g0;\n{gates}{EVENTS}")
    copy = faultloom.loads(faultloom.emit(model, "openpsa")[".xml"])
    assert faultloom.solve(copy, "unreliability", 10)[0].min == pytest.approx(-math.expm1(-(SIZE + 1) * 1e-4))
    assert faultloom.draw(model).count("data-element=") == len(model.elements)


@pytest.mark.parametrize("to", ["jani", "prism", "pnml"])
def test_a_tree_too_large_for_a_net_is_refused(to, monkeypatch):
    monkeypatch.setattr(tree_to_net, "MAX_ELEMENTS", SIZE)
    with pytest.raises(LimitExceeded, match="tree-too-large"):
        faultloom.emit(faultloom.loads(f"toplevel g0;\n{SHAPES['wide']}{EVENTS}"), to)
