import math

import numpy as np
import pytest
from support.static_trees import Enumeration, event, random_static_tree, tree_of

from faultloom import LimitExceeded, Settings
from faultloom.backends.bdd import StaticFunction, building
from faultloom.metamodels.tree.gates import And, Or, Pand, Vote


def both_sides(tree, settings=None):
    function = StaticFunction(tree, tree.top, settings=settings)
    failed = np.array([tree.by_id[leaf].law.probability for leaf in function.leaves])
    return tuple(map(float, function.evaluate(failed, 1 - failed)))


@pytest.mark.parametrize("without", ["", "coalescing", "factoring", "modules", "ordering", "all"])
def test_random_trees_agree_with_enumeration(without):
    for seed in range(120):
        tree = random_static_tree(seed)
        expected = Enumeration(tree).probability()
        found = both_sides(tree, Settings(without=without.split()))
        assert found == pytest.approx((expected, 1 - expected), rel=1e-12, abs=0), seed


def test_a_gate_can_be_a_leaf_and_times_are_evaluated_together():
    tree = tree_of(
        Or(id="top", inputs=("order", "c")),
        Pand(id="order", inputs=("a", "b")),
        *(event(name, 0.5) for name in "abc"),
    )
    function = StaticFunction(tree, "top", ["order"])
    hazard = np.logspace(-20, 2, 9)
    failed, working = function.evaluate([-np.expm1(-hazard)] * 2, [np.exp(-hazard)] * 2)
    assert function.leaves == ("order", "c")
    assert failed == pytest.approx(-np.expm1(-2 * hazard), rel=1e-14, abs=0)
    assert working == pytest.approx(np.exp(-2 * hazard), rel=1e-14, abs=0)


def test_a_deep_chain_needs_no_recursion():
    depth, expected = 5000, 0.5
    gates = [(And if i % 2 else Or)(id=f"g{i}", inputs=(f"e{i}", f"g{i + 1}")) for i in range(depth)]
    for i in reversed(range(depth)):
        expected = 0.3 * expected if i % 2 else 0.3 + 0.7 * expected
    tree = tree_of(*gates, event(f"g{depth}", 0.5), *(event(f"e{i}", 0.3) for i in range(depth)))
    assert both_sides(tree)[0] == pytest.approx(expected, rel=1e-10)


def test_a_wide_vote_is_a_binomial_tail():
    events = [event(f"e{i}", 0.01) for i in range(200)]
    tree = tree_of(Vote(id="top", k=30, inputs=tuple(each.id for each in events)), *events)
    tail = math.fsum(math.comb(200, k) * 0.01**k * 0.99 ** (200 - k) for k in range(30, 201))
    assert both_sides(tree)[0] == pytest.approx(tail, rel=1e-11, abs=0)


def pairs_after_a_bad_start(count):
    """Read in the file's order, all the a come before any b, and the BDD has about 2**count nodes."""
    firsts, pairs = tuple(f"a{i}" for i in range(count)), tuple(f"p{i}" for i in range(count))
    return tree_of(
        And(id="top", inputs=("any", "pair")),
        Or(id="any", inputs=firsts),
        Or(id="pair", inputs=pairs),
        *(And(id=f"p{i}", inputs=(f"a{i}", f"b{i}")) for i in range(count)),
        *(event(f"{letter}{i}", 0.1) for letter in "ab" for i in range(count)),
    )


def test_a_better_order_wins_the_race():
    assert both_sides(pairs_after_a_bad_start(60))[0] == pytest.approx(1 - 0.99**60, rel=1e-12)


def test_a_diagram_past_the_limit_is_refused():
    with pytest.raises(LimitExceeded, match="5,000 nodes"):
        both_sides(pairs_after_a_bad_start(60), Settings(max_states=5000, without=frozenset({"ordering"})))


def test_races_and_the_clearing_of_dead_nodes_keep_the_answer(monkeypatch):
    for name, value in (("_HEAD_START", -(10**6)), ("_FIRST_LAP", 0), ("_COLLECT_FROM", 0)):
        monkeypatch.setattr(building, name, value)  # so that small trees take the way of large ones
    for seed in range(150):
        tree = random_static_tree(seed)
        assert both_sides(tree)[0] == pytest.approx(Enumeration(tree).probability(), rel=1e-12, abs=0), seed
    assert both_sides(pairs_after_a_bad_start(12))[0] == pytest.approx(1 - 0.99**12, rel=1e-12)


def test_a_kernel_that_goes_on_in_a_thread_gives_the_same_diagram(monkeypatch):
    monkeypatch.setattr("faultloom.backends.bdd.table._DEAF_STEPS", 2)
    for seed in range(30):
        tree = random_static_tree(seed)
        assert both_sides(tree, Settings())[0] == pytest.approx(Enumeration(tree).probability(), rel=1e-12, abs=0)
