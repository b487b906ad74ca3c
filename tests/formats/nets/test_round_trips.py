import json
from math import expm1

import pytest
from support.net_files import NET_TARGETS, random_net, written
from support.paths import EXAMPLES
from support.random_trees import random_tree

import faultloom


def values(model, measures, time=1.5):
    return [value for result in faultloom.solve(model, measures, time) for value in (result.min, result.max)]


@pytest.mark.parametrize("seed", range(12))
def test_random_nets_keep_their_numbers(seed, tmp_path):
    net = faultloom.loads(json.dumps(random_net(seed)))
    measures = ["tokens:If", "tokens:two words", "tokens:x", "cumulative:gain"]
    expected, chained = values(net, measures), net
    for to in NET_TARGETS:
        assert values(written(net, to, tmp_path), measures) == pytest.approx(expected, rel=3e-6, abs=0), to
        chained = written(chained, to, tmp_path)
    assert values(chained, measures) == pytest.approx(expected, rel=3e-6, abs=0)


@pytest.mark.parametrize("to", NET_TARGETS)
@pytest.mark.parametrize(("name", "setting"), [("workshop", {"fitters": 1}), ("overhaul", {"period": 120.5})])
def test_parameters_can_still_be_set(name, setting, to, tmp_path):
    written(faultloom.load(EXAMPLES / f"{name}.yaml"), to, tmp_path)
    (path,) = (each for each in tmp_path.iterdir() if each.suffix != ".def")
    expected = values(faultloom.load(EXAMPLES / f"{name}.yaml", values=setting), (), 700)
    assert values(faultloom.load(path, values=setting), (), 700) == pytest.approx(expected, rel=3e-6)


@pytest.mark.parametrize("to", ["greatspn", "pnpro", "pnml"])
def test_a_trees_choice_is_kept_and_warned_of(to, tmp_path):
    tree = faultloom.loads("toplevel T; T pand A B; F fdep C A B; A lambda=0; B lambda=0; C lambda=1;")
    warnings = []
    net = written(tree, to, tmp_path, warnings.append)
    assert values(net, "reward:down", 1) == pytest.approx([0, 0.6321205588])
    assert "choice-in-notes" in [each.code for each in warnings]


@pytest.mark.parametrize("to", ["greatspn", "pnpro"])
def test_rewards_are_measures_for_greatspn_too(to):
    net = faultloom.loads(
        "{kind: net, places: {P: 2}, transitions: {t: {rate: 1, in: P}}, rewards: {r: {state: 1e-9 * mark(P)}}}"
    )
    assert "0.000000001 E{#P}" in "".join(faultloom.emit(net, to).values())


def test_yaml_keeps_composed_measures_and_studies_and_others_warn(tmp_path):
    more = """
measures:
  per repair: reward(short_handed) / cumulative(repairs)
  twice: 2 * measure("per repair")
studies:
  crew: {vary: {fitters: [1, 2], wear: {from: 0.01, to: 1, points: 3, scale: log}}, measures: [twice], times: [5]}
"""
    net = faultloom.loads((EXAMPLES / "workshop.yaml").read_text() + more)
    warnings = []
    again = written(net, "yaml", tmp_path, warnings.append)
    assert (again, again.studies, warnings) == (net, net.studies, [])
    for to in ("pnpro", "jani"):
        faultloom.emit(net, to, warn=warnings.append)
    assert [each.code for each in warnings].count("left-out") == 4


def test_a_logarithm_is_refused_by_name():
    net = faultloom.loads("{kind: net, places: {P: 2}, transitions: {decay: {rate: ln(1 + mark(P)), in: P}}}")
    with pytest.raises(faultloom.Unsupported, match=r"'decay'.*logarithm"):
        faultloom.emit(net, "pnpro")


@pytest.mark.parametrize("seed", range(4))
def test_the_nets_of_random_trees_keep_their_numbers(seed, tmp_path):
    tree = random_tree(seed, repair=bool(seed % 2), size=4)
    expected = pytest.approx(values(tree, "unavailability"), rel=3e-6, abs=0)
    for to in ("greatspn", "pnpro", "pnml"):
        assert values(written(tree, to, tmp_path), "reward:down") == expected


@pytest.mark.parametrize("to", NET_TARGETS)
def test_the_order_of_delays_that_end_together_is_kept(to, tmp_path):
    race = "{z: {delay: 1, in: P, out: Q}, a: {delay: 1, in: P}}"
    net = faultloom.loads(f"{{kind: net, simultaneous: listed, places: {{P: 1, Q: 0}}, transitions: {race}}}")
    again = written(net, to, tmp_path)
    assert (again.listed_order, [each.id for each in again.transitions]) == (True, ["z", "a"])


@pytest.mark.parametrize("to", ["pnpro", "pnml"])
def test_storm_reads_our_files_and_we_read_its(to, tmp_path):
    storm = pytest.importorskip("stormpy.gspn")
    moves = "{f: {rate: 2, in: {Up: 2}, out: [B, Once], inhibit: Once}, "
    moves += "a: {weight: 1, in: B, out: D}, b: {weight: 3, in: B}}"
    net = faultloom.loads(f"{{kind: net, places: {{Up: 5, B: 0, D: 0, Once: 0}}, transitions: {moves}}}")
    ours, theirs = tmp_path / f"ours.{to}", tmp_path / f"theirs.{to}"
    ours.write_text(*faultloom.emit(net, to).values())
    getattr(storm, f"export_gspn_{to}_file")(storm.load_gspn_file(str(ours)), str(theirs))
    assert values(faultloom.load(theirs), "tokens:D") == pytest.approx([-expm1(-3) / 4] * 2)
