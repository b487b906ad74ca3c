import re
import shutil
import subprocess

import pytest
from support.open_psa import TIME, one_event, tag, value
from support.paths import EXAMPLES
from support.static_trees import Enumeration, event, random_static_tree, tree_of

from faultloom import Unsupported, emit, load, loads, solve
from faultloom.metamodels.tree.elements import BasicEvent
from faultloom.metamodels.tree.gates import Or, Pand
from faultloom.metamodels.tree.laws import LogNormal

FULL_TEST = tag("periodic-test", 7e-4, 6e-4, 4e-3, 120.0, 40.0, 0.01, 20.0, 0.0, 0.9, 0.02, TIME)
INSTANT_TEST = tag("periodic-test", 1e-4, 0.0, 0.1, 720.0, 100.0, 0.0, 0.0, 1.0, 0.9, 0.0, TIME)
NO_RATE = tag("GLM", 0.1, 0.0, 1e-3, TIME)
HARD_FOR_SCRAM = {
    "full test": FULL_TEST,
    "instant test": INSTANT_TEST,
    "no rate": NO_RATE,
    "lone operands": tag("mul", tag("mean", 1e-4), tag("add", TIME), tag("or", 2.0)),
}


def written(tree):
    return emit(tree, "openpsa")[".xml"]


def test_random_trees_keep_their_probability():
    for seed in range(60):
        tree = random_static_tree(seed)
        assert value(written(tree)) == pytest.approx(Enumeration(tree).probability(), rel=1e-12, abs=0), seed


@pytest.mark.parametrize("name", ["cooling.xml", "fire.xml"])
def test_examples_come_back_whole(name):
    tree = load(EXAMPLES / name)
    assert set(loads(written(tree)).elements) == set(tree.elements)


@pytest.mark.parametrize(
    "expression",
    [FULL_TEST, INSTANT_TEST, NO_RATE, tag("min", 0.5, tag("mul", 1e-4, TIME)), tag("GLM", 0.1, 1, 2, TIME)],
)
def test_laws_come_back(expression):
    tree = loads(one_event(expression))
    assert loads(written(tree)).by_id["e"] == tree.by_id["e"]


def test_odd_names_stay_apart_and_come_back():
    names = ("a b", "a_b", 'a"<b>&', "1.é")
    tree = tree_of(Or(id="top", inputs=names), *(event(name, 0.1 * n) for n, name in enumerate(names, 1)))
    assert set(loads(written(tree)).elements) == set(tree.elements)


def test_what_the_format_cannot_hold_is_named():
    tree = tree_of(Pand(id="order", inputs=("a", "b")), event("a", 0.1), BasicEvent(id="b", law=LogNormal(1, 1)))
    with pytest.raises(Unsupported, match=r"(?s)'order'.*'b'"):
        written(tree)


@pytest.mark.skipif(not shutil.which("scram"), reason="needs SCRAM")
@pytest.mark.parametrize("time", [30, 410, 1000])
@pytest.mark.parametrize(
    "text",
    [(EXAMPLES / "cooling.xml").read_text(), *map(one_event, HARD_FOR_SCRAM.values())],
    ids=["plant", *HARD_FOR_SCRAM],
)
def test_scram_reads_the_output_and_agrees(text, time, tmp_path):
    (tmp_path / "out.xml").write_text(written(loads(text)))
    options = ["--probability", "true", "--ccf", "true", "--mission-time", str(time)]
    report = subprocess.run(
        ["scram", *options, tmp_path / "out.xml"], capture_output=True, text=True, check=True
    ).stdout
    theirs = float(re.search(r'<sum-of-products[^>]* probability="([^"]+)"', report)[1])
    assert solve(loads(text), "probability", time)[0].min == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "objection"),
    [
        ("gates: {T: {or: [a]}, U: {not: T}}", "'T': SCRAM does not report"),
        ("event_trees: {i: {paths: [{sequence: s, conditions: [a], weight: 2}]}}", "'i': SCRAM refuses"),
        ("event_trees: {i: {paths: [{sequence: s, conditions: [a]}, {sequence: s}]}}", "'i': SCRAM leaves out"),
        ("event_trees: {i: {paths: [{sequence: s, conditions: [a]}, {sequence: u}]}}", None),
    ],
)
def test_what_scram_reads_differently_is_named(text, objection):
    top = "" if "gates" in text else "gates: {T: {or: [a]}}"
    found = []
    emit(loads(f"kind: fault-tree\ntop: T\n{top}\nevents: {{a: {{rate: 1}}}}\n{text}"), "openpsa", warn=found.append)
    assert [each.message.startswith(objection) for each in found] == [True] * bool(objection)
