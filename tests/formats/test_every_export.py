"""Random models, every measure, every target: what is written reads back to the same number."""

import random

import pytest
from support import repair_trees
from support.net_files import random_net
from support.random_trees import random_tree
from support.static_trees import random_static_tree

import faultloom
from faultloom import Settings, Unsupported
from faultloom.formats.table import TARGETS
from faultloom.solving.lowering import net_of
from faultloom.workflows.validation.read_back import read_back

TREE = ("unreliability", "unavailability", "average-unavailability", "failures", "cost")
NET = ("tokens:x", "reward:gain", "average:gain")
# How to make a model, and its measures with and without a time.
KINDS = {
    "dynamic": (lambda seed: random_tree(seed, size=3), TREE, (*TREE, "mttf")),
    "repairable": (lambda seed: random_tree(seed, repair=True, size=3), TREE, (*TREE, "mttf", "mtbf")),
    "static": (random_static_tree, (), ("probability",)),
    "net": (lambda seed: faultloom.build(random_net(seed)), (*NET, "cumulative:gain"), NET),
    "ndrft": (lambda seed: repair_trees.model_of(repair_trees.random_tree(seed)), ("unavailability", "cost"), ()),
}


def extremes(model, measures, time):
    return [value for each in faultloom.solve(model, measures, time) for value in (each.min, each.max)]


def through(to, model, measures, time, **settings):
    """The values after a trip through the format; None if it refuses the model, or warns that it loses something."""
    losses = []
    asked = (measures, time) if TARGETS[to].takes == "core" else ()
    try:
        texts = faultloom.emit(model, to, *asked, settings=Settings(**settings), warn=losses.append)
    except Unsupported:
        return None
    output = read_back(texts, to)
    if asked:
        return [each.min for each in faultloom.solve(output)]
    return None if losses and output.kind != "net" else extremes(output, measures, time)


def near(values):
    return pytest.approx(values, rel=4e-6, abs=1e-12)


def check(model, measures, time):
    expected = near(extremes(model, measures, time))
    assert through("jani", model, measures, time) == expected
    assert through("prism", model, measures, time, prism_ma=True) == expected
    assert through("prism", model, measures, time) in (None, expected)
    return expected


@pytest.mark.parametrize(("kind", "seed"), [(kind, seed) for kind in KINDS for seed in range(1 + (kind != "ndrft"))])
def test_every_export_reads_back_to_the_same_numbers(kind, seed):
    make, timed, timeless = KINDS[kind]
    model = make(seed)
    for measures, time in ((timed, (2,)), (timeless, ())):
        if not measures:
            continue
        expected = check(model, measures, time)
        check(model, [random.Random(seed).choice(measures)], time)  # alone, it may get another chain
        for to in (name for name, target in TARGETS.items() if target.takes in ("tree", "source") and name != "dot"):
            assert through(to, model, measures, time) in (None, expected), to
    if kind != "ndrft":  # whose net is only a picture
        net = net_of(model, Settings())
        places = [f"tokens:{place.id}" for place in net.places[-2:]]
        expected = near(extremes(net, places, (2,)))
        for to in (name for name, target in TARGETS.items() if target.takes == "net"):
            assert through(to, model, places, (2,)) in (None, expected), to
