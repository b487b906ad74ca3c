"""Composition, hiding and minimisation keep the numbers that they promise to keep."""

import math
from dataclasses import replace

import pytest
from click.testing import CliRunner
from support.random_networks import random_network, with_queries

import faultloom
from faultloom.cli import main
from faultloom.metamodels.core.automata import ModelType

MACHINE = """ma
module machine
  s : [0..2];
  <> s=0 -> 2 : (s'=1);
  [call] s=1 -> (s'=2);
  [done] s=2 -> (s'=0);
endmodule
label "down" = s>0;
rewards "cost" s>0 : 10; [call] true : 3; endrewards
"""
CREW = """ma
module crew
  s : [0..3];
  [call] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=2);
  <> s=1 -> 4 : (s'=3);
  <> s=2 -> 4 : (s'=3);
  [done] s=3 -> (s'=0);
endmodule
rewards "cost" [call] true : 1; endrewards
"""
ASKED = ['LRAmax=? ["down"]', 'R{"cost"}min=? [S]']
EXPECTED = pytest.approx([1 / 3, 10 / 3 + 4 * 4 / 3], rel=1e-6)


def values(model, queries=()):
    return [result.min for result in faultloom.solve(model, properties=queries)]


def size(model):
    return faultloom.solve(model, "states")[0].min


@pytest.mark.parametrize(("minimise", "states"), [(None, 5), ("strong", 4), ("weak", 3)])
def test_a_machine_and_its_crew(minimise, states):
    """The two ways to repair are alike. Of the two hidden steps, the call stays: it earns after "down" begins."""
    whole = faultloom.compose(
        [faultloom.loads(MACHINE), faultloom.loads(CREW)], hide=["call", "done"], minimise=minimise
    )
    assert values(whole, ASKED) == EXPECTED
    assert size(whole) == states


def test_a_part_that_was_minimised_alone_still_waits_for_its_partner():
    crew = faultloom.compose([faultloom.loads(CREW)], minimise="weak")
    assert crew.variables[0].upper == 2
    assert values(faultloom.compose([faultloom.loads(MACHINE), crew]), ASKED) == EXPECTED


def test_like_parts_collapse_to_a_count():
    part = faultloom.loads('ctmc\nmodule m s:[0..1]; [] s=0 -> 1:(s\'=1); endmodule\nrewards "up" s=0:1; endrewards')
    whole = faultloom.compose([part] * 6, minimise="strong")
    assert size(whole) == 7
    assert faultloom.solve(whole, "reward:up", 1)[0].min == pytest.approx(6 / math.e, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("kind", "minimise"), [*((kind, "strong") for kind in ModelType), (ModelType.MA, "weak")])
def test_minimisation_keeps_every_kind_of_value(kind, minimise, seed):
    forms = ['P{}=? ["stay" U<=2 "goal"]', 'T{}=? [F "goal"]', 'R{{"r"}}{}=? [F "goal"]', 'R{{"r"}}{}=? [S]']
    system = with_queries(random_network(kind, seed), [form.format(side) for form in forms for side in ("min", "max")])
    system = replace(
        system, syncs=tuple(replace(sync, result=None) for sync in system.syncs) if seed == 3 else system.syncs
    )
    assert values(faultloom.compose([system], minimise=minimise)) == pytest.approx(values(system), rel=3e-6, abs=0)


def test_an_unknown_action_is_named():
    with pytest.raises(faultloom.ModelError, match="did you mean 'call'"):
        faultloom.compose([faultloom.loads(MACHINE), faultloom.loads(CREW)], on=["cal"])


def test_the_command_writes_a_model_that_reads_back(tmp_path):
    (tmp_path / "a.prism").write_text(MACHINE)
    (tmp_path / "b.prism").write_text(CREW)
    arguments = [tmp_path / "a.prism", tmp_path / "b.prism", "--minimise", "weak", "--out", tmp_path / "c.jani"]
    assert CliRunner().invoke(main, ["compose", *map(str, arguments)]).exit_code == 0
    assert values(faultloom.load(tmp_path / "c.jani"), ASKED) == EXPECTED
