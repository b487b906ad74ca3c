"""What is written means the same: to our own readers, and to Storm."""

import json
import math
from dataclasses import replace

import pytest
from support.random_networks import queries_for, random_network, with_queries

import faultloom
from faultloom import ModelError, Settings, Unsupported, validate
from faultloom.backends import storm
from faultloom.backends.native import checker
from faultloom.metamodels.core.automata import (
    Automaton,
    Branch,
    Clocked,
    Immediate,
    ModelType,
    Reward,
    System,
    Timed,
    Variable,
)
from faultloom.metamodels.core.expressions import ONE, Op, Var, apply, const

X = Var("x")


def reread(system, to, folder, **settings):
    for suffix, text in faultloom.emit(system, to, settings=Settings(**settings)).items():
        (folder / f"model{suffix}").write_text(text, encoding="utf-8")
    return faultloom.load(folder / f"model.{to}")


def values(system, backend=checker):
    return [estimate.value for estimate in backend.solve(system, system.properties, Settings())]


def near(numbers):
    return pytest.approx(numbers, rel=4e-6, abs=1e-9)


def asked(kind, seed):
    return with_queries(random_network(kind, seed), queries_for(kind))


def move(kind, source, target, impulse=0, **others):
    branch = Branch(updates=(("x", const(target)),), impulses=(("r", const(impulse)),) if impulse else ())
    return kind(id=f"{source} to {target}", guard=apply(Op.EQ, X, source), branches=(branch,), **others)


def automaton(*commands, queries=()):
    system = System(
        type=ModelType.MA,
        variables=(Variable(id="x", upper=9),),
        automata=(Automaton(id="main", commands=commands),),
        rewards=(Reward(id="r"),),
    )
    return with_queries(system, queries)


@pytest.mark.parametrize("seed", [0, 1, 5])
@pytest.mark.parametrize("kind", ModelType)
def test_random_networks_read_back_to_the_same_numbers(kind, seed, tmp_path):
    system = asked(kind, seed)
    expected = near(values(system))
    assert values(reread(system, "jani", tmp_path)) == expected
    assert values(reread(system, "prism", tmp_path, prism_ma=True)) == expected


@pytest.mark.parametrize(("kind", "seed"), [*((kind, 1) for kind in ModelType), (ModelType.MA, 0), (ModelType.MA, 3)])
def test_storm_agrees_on_random_networks(kind, seed):
    pytest.importorskip("stormpy")
    system = asked(kind, seed)
    assert values(system, storm) == near(values(system))


@pytest.mark.parametrize("kind", [ModelType.MDP, ModelType.MA])
def test_storm_reads_the_prism_files(kind, tmp_path):
    pytest.importorskip("stormpy")
    reread(with_queries(random_network(kind, 1), queries_for(kind)[:4]), "prism", tmp_path, prism_ma=True)
    report = validate(tmp_path / "model.prism")
    assert [row.verdict for row in report.comparisons if row.checker == "storm (original)"] == ["agrees"] * 4


@pytest.mark.parametrize("seed", range(8))
def test_automata_without_choices_become_chains(seed, tmp_path):
    queries = ['R{"r"}min=? [C<=2]', 'R{"r"}min=? [S]', 'LRAmin=? ["goal"]', 'R{"r"}min=? [I=1]']
    system = with_queries(random_network(ModelType.MA, seed, choices=False), queries)
    chain = reread(system, "prism", tmp_path)
    assert chain.type is ModelType.CTMC
    assert values(chain) == near(values(system))


def test_a_drawn_initial_state_and_its_impulse_are_kept(tmp_path):
    draw = Immediate(
        id="draw",
        guard=apply(Op.EQ, X, 0),
        relative=True,
        branches=(
            Branch(updates=(("x", ONE),), impulses=(("r", const(8)),)),
            Branch(weight=const(3), updates=(("x", const(2)),)),
        ),
    )
    timed = move(Timed, 1, 3, rate=const(2)), move(Timed, 2, 3, 1, rate=const(4))
    system = automaton(draw, *timed, queries=["Tmin=? [F x=3]", "Rmin=? [F x=3]"])
    assert values(reread(system, "prism", tmp_path)) == near([1 / 4 / 2 + 3 / 4 / 4, 8 / 4 + 3 / 4])


def test_only_a_choice_that_matters_is_refused(tmp_path):
    def choosing(other_rate):
        options = move(Immediate, 0, 1, label="go left"), move(Immediate, 0, 2, label="go right")
        timed = move(Timed, 1, 3, rate=ONE), move(Timed, 2, 3, rate=const(other_rate))
        done = Timed(id="end", guard=apply(Op.EQ, X, 3), rate=ONE, branches=(Branch(updates=(("y", ONE),)),))
        system = automaton(*options, *timed, done)
        return with_queries(
            replace(system, variables=(*system.variables, Variable(id="y", upper=1))), ["Tmax=? [F y=1]"]
        )

    assert values(reread(choosing(1), "prism", tmp_path)) == near([2])
    with pytest.raises(Unsupported, match=r"choice between 'go left' and 'go right'(?s:.*)--prism-ma"):
        faultloom.emit(choosing(2), "prism")


def test_a_goal_that_lasts_no_time_is_not_lost(tmp_path):
    commands = move(Timed, 0, 1, rate=ONE), move(Immediate, 1, 2)
    assert values(reread(automaton(*commands, queries=["Pmax=? [F x=1]"]), "prism", tmp_path)) == [1]
    with pytest.raises(Unsupported, match="no length of time"):
        faultloom.emit(automaton(*commands, queries=["Pmax=? [F x=1]", "Pmax=? [F x=2]"]), "prism")


def test_certain_immediate_commands_are_written_into_the_others(tmp_path):
    system = automaton(move(Timed, 0, 1, rate=const(2)), move(Immediate, 1, 2, 5), queries=["Rmin=? [C<=1]"])
    chain = reread(system, "prism", tmp_path)
    assert [variable.id for variable in chain.variables] == ["x"]
    assert values(chain) == near([-5 * math.expm1(-2)])


def test_storm_counts_both_of_two_rates_into_one_state_and_weighs_impulses():
    pytest.importorskip("stormpy")
    race = move(Timed, 1, 2, rate=ONE), move(Timed, 1, 2, 4, rate=const(3))
    assert values(automaton(move(Immediate, 0, 1), *race, queries=["Tmin=? [F x=2]"]), storm) == near([1 / 4])
    assert values(automaton(move(Immediate, 0, 1), *race, queries=["Rmin=? [F x=2]"]), storm) == near([3])


def test_storm_keeps_the_reward_of_a_deadlock():
    pytest.importorskip("stormpy")
    system = replace(automaton(move(Timed, 0, 1, rate=const(0.01))), rewards=(Reward(id="r", state=X),))
    assert values(with_queries(system, ["R=? [I=2]", "R=? [S]"]), storm) == near([-math.expm1(-0.02), 1])


def test_storm_reads_a_long_shared_rate_and_a_reward_that_nothing_earns():
    pytest.importorskip("stormpy")
    rate = apply(Op.ADD, *(apply(Op.MAX, X, least) for least in range(1, 11)))
    system = automaton(move(Timed, 0, 1, rate=rate), move(Timed, 1, 2, rate=rate))
    assert values(with_queries(system, ["T=? [F x=2]", "R=? [C<=1]"]), storm) == near([2 / 55, 0])


def test_properties_that_storm_cannot_answer_are_named():
    commands = move(Immediate, 0, 1), move(Timed, 1, 2, rate=ONE)
    queries = ["1 / Tmin=? [F x=2]", "Rmin=? [C<=1]", "Tmin=? [F x=2]", "Pmin=? [F x=2] > 0.5"]
    warnings = []
    faultloom.emit(automaton(*commands, queries=queries), "jani", warn=warnings.append)
    assert [each.message.split()[0] for each in warnings] == ["'q0'", "'q1'"]


def test_priorities_do_not_make_the_file_quadratic():
    def size(count):
        commands = (move(Immediate, level, level + 1, priority=level) for level in range(count))
        return len(faultloom.emit(automaton(*commands), "jani")[".jani"])

    assert size(400) < 6 * size(100)


@pytest.mark.parametrize("to", ["jani", "prism"])
def test_hostile_names_stay_text_and_rates_keep_their_digits(to, tmp_path):
    hostile = 'a"}\n endmodule {{ 7*7 }} */ \\'
    names = [hostile, "a b", "a_b", "module", "1st"]
    commands = (
        Timed(id=name, label=hostile, rate=const(0.1 + 0.2), branches=(Branch(updates=((name, ONE),)),))
        for name in names
    )
    system = System(
        name=hostile,
        type=ModelType.CTMC,
        variables=tuple(Variable(id=name, label=hostile, upper=1) for name in names),
        automata=(Automaton(id=hostile, label=hostile, commands=tuple(commands)),),
    )
    back = reread(system, to, tmp_path)
    assert len({variable.id for variable in back.variables}) == 5
    assert back.variables[2].id == "a_b"
    assert [command.rate.value for command in back.commands()] == [0.1 + 0.2] * 5


def test_property_names_are_kept():
    system = automaton(move(Timed, 0, 1, rate=ONE), queries=["Pmin=? [F x=1]"])
    system = replace(system, properties=(replace(system.properties[0], name="unreliability_min"),))
    assert json.loads(faultloom.emit(system, "jani")[".jani"])["properties"][0]["name"] == "unreliability_min"
    assert '"unreliability_min": P=? [F (x=1)];' in faultloom.emit(system, "prism")[".props"]


@pytest.mark.parametrize("to", ["jani", "prism"])
def test_a_fixed_delay_is_refused_by_name(to):
    with pytest.raises(ModelError, match=r"'inspection' has a fixed delay(?s:.*)--erlang K"):
        faultloom.emit(automaton(move(Clocked, 0, 1, delay=ONE, label="inspection")), to)
