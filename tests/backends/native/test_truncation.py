"""At the state limit: an answer if part of the space settles it, and otherwise bounds that hold."""

import math
import re

import pytest
from support.random_trees import random_tree

import faultloom

ARRIVALS = (
    "ctmc\nmodule m n : int init 0; done : bool init false; [] true -> 2 : (n'=n+1) + 1 : (done'=true); endmodule"
)
WALK = "dtmc\nmodule m n : int init 0; [] n>=0 -> 0.25 : (n'=n+1) + 0.75 : (n'=n-1); endmodule"


@pytest.mark.parametrize(
    ("text", "query", "expected"),
    [
        (ARRIVALS, "P=? [F<=1 done]", -math.expm1(-1)),
        (ARRIVALS, "P=? [G<=1 !done]", math.exp(-1)),
        (WALK, "P=? [F n<0]", 1),
    ],
)
def test_an_infinite_space_is_solved_from_a_part(text, query, expected):
    (result,) = faultloom.solve(faultloom.loads(text), properties=query, settings=faultloom.Settings(max_states=100))
    assert abs(result.min - expected) <= result.error <= 1e-6 * expected


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("measure", ["unreliability", "mttf"])
def test_the_bounds_in_a_refusal_enclose_the_value(seed, measure):
    tree = random_tree(seed, size=8)
    plain = {"method": "statespace", "without": frozenset({"dont-care", "simplification"})}
    (whole,) = faultloom.solve(tree, measure, 3, settings=faultloom.Settings(**plain))
    with pytest.raises(faultloom.LimitExceeded, match="--method simulate") as refusal:
        faultloom.solve(tree, measure, 3, settings=faultloom.Settings(max_states=whole.states // 2, **plain))
    ranges = [(float(low), float(high)) for low, high in re.findall(r"\[(\S+), (\S+)\]", str(refusal.value))]
    assert ranges[0][0] <= whole.min <= ranges[0][1]
    assert ranges[-1][0] <= whole.max <= ranges[-1][1]
