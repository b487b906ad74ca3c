"""Each pass on a system that is small enough to state what it must become."""

from dataclasses import replace

import pytest
from support.small_systems import branch, clocked, compare, immediate, step, system, timed, where

from faultloom.backends.listing import list_states
from faultloom.metamodels.core.automata import Automaton, Immediate, ModelType, Sync, Timed, Variable
from faultloom.metamodels.core.expressions import FALSE, TRUE, Var, all_of, const, negation, value_of
from faultloom.metamodels.core.queries import Direction, Next, Property, Reach, Value, Window
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.settings import Settings
from faultloom.transforms.core import commands, priorities, races, synchronisation
from faultloom.transforms.core.inlining import inline_immediates
from faultloom.transforms.engine import Rule

CTMC, MDP = ModelType.CTMC, ModelType.MDP


def asking(query):
    return (Property("asked", Value(query, Direction.MAX)),)


def pair(one, other, **more):
    """Two automata that synchronise on `go`."""
    automata = Automaton(id="a", commands=(one,)), Automaton(id="b", commands=(other,))
    return system("x y", automata=automata, syncs=(Sync((("a", "go"), ("b", "go")), "go"),), **more)


def after(stage):
    assert all(Rule.summaries[link.rule] for link in stage.links)
    return list(stage.model.commands())


def links(stage):
    return [(link.source, link.role, link.target) for link in stage.links]


def test_a_clock_is_refused_by_name():
    with pytest.raises(Unsupported, match="'inspect' has a fixed delay, which JANI lacks"):
        commands.refuse_clocks(system("x", clocked("inspect", 5, x=1)), "JANI")


def test_only_a_rate_that_may_be_zero_is_guarded():
    stage = commands.guard_zero_rates(system("x", timed("dies", Var("x"), x=0), timed("born", 2, x=1)))
    assert [each.guard for each in after(stage)] == [compare("x", "!=", 0), TRUE]
    assert links(stage) == [("dies", "guarded", "dies")]


def test_weights_become_probabilities():
    draw = replace(immediate("draw", 0, TRUE, branch(1, x=1), branch(0, x=2), branch(3, x=3)), relative=True)
    expected = immediate("draw", 0, TRUE, branch(0.25, x=1), branch(0.75, x=3))
    assert after(commands.normalise_weights(system("x", draw))) == [expected]


def test_idle_commands_go_and_leave_a_ctmc():
    live = timed("live", 1, x=1)
    stage = commands.drop_idle_commands(system("x", live, immediate("never", 0, FALSE), timed("lone", 1, action="go")))
    assert (after(stage), stage.model.type) == ([live], CTMC)
    assert [link.source for link in stage.links] == ["never", "lone"]


def test_a_deadlock_loops_only_if_states_earn():
    fails = timed("fails", 1, where(x=0), x=1)
    earning = system("x", fails, type=CTMC, rewards={"down": Var("x")})
    assert after(commands.loop_in_deadlocks(earning)) == [fails, timed("stay", 1, negation(where(x=0)))]
    assert after(commands.loop_in_deadlocks(system("x", fails, type=CTMC))) == [fails]


def test_synchronised_rates_multiply_in_a_markov_automaton_only():
    before = pair(timed("p", 2, where(x=0), action="go", x=1), timed("q", 3, where(y=0), action="go", y=1))
    stage = synchronisation.fuse_rates(before)
    assert (after(stage), stage.model.syncs) == ([timed("p+q", 6, where(x=0, y=0), x=1, y=1)], ())
    assert links(stage) == [("p", "joint", "p+q"), ("q", "joint", "p+q")]
    assert not synchronisation.fuse_rates(replace(before, type=CTMC)).links


def test_parts_that_earn_one_reward_are_fused():
    p, q, r = (
        step(n, TRUE, branch(earn=e), action="go") for n, e in (("p", {"c": 1}), ("q", {"c": 2}), ("r", {"d": 2}))
    )
    assert after(synchronisation.fuse_joint_impulses(pair(p, q, type=MDP))) == [
        step("p+q", TRUE, branch(earn={"c": 3}))
    ]
    assert after(synchronisation.fuse_joint_impulses(pair(p, r, type=MDP))) == [p, r]


@pytest.mark.parametrize(
    ("kind", "make"), [(MDP, step), (CTMC, lambda name, *rest, **more: timed(name, 1, *rest, **more))]
)
def test_automata_that_write_one_variable_under_an_action_are_merged(kind, make):
    p, q = make("p", TRUE, action="go", x=1), make("q", TRUE, action="go", y=1)
    assert after(synchronisation.merge_writers(pair(p, q, type=kind))) == [p, q]
    before = pair(p, replace(q, branches=p.branches), type=kind)
    assert [len(each) for each in synchronisation.merge_writers(before).model.writers().values()] == [1]


def test_a_lower_priority_waits_for_a_higher_one():
    stage = priorities.remove_priorities(
        system("x y", immediate("low", 1, where(x=0)), immediate("high", 5, where(y=0)))
    )
    waiting = all_of([where(x=0), negation(where(y=0))])
    assert after(stage) == [immediate("low", 0, waiting), immediate("high", 0, where(y=0))]
    assert stage.model.titles[where(y=0)] == "urgent_1"


def test_the_second_rate_into_a_state_is_split_unless_a_property_sees_that():
    first, second = timed("first", 1, where(x=0), x=1), timed("second", 2, where(x=0), x=1)
    before = system("x", first, second)
    halves = [timed("second", 2, where(x=0), firing=1), immediate("second ends", 0, where(firing=1), x=1, firing=0)]
    assert after(races.split_races(before)) == [first, *halves]
    seen = replace(before, properties=asking(Next(goal=where(x=1))))
    assert races.split_races(seen).model == seen
    with pytest.raises(Unsupported, match="would change 'asked'"):
        races.refuse_seen_races(seen)


def test_a_rate_is_shared_among_outcomes_that_earn_differently():
    before = system("x", timed("fails", 4, TRUE, branch(0.25, {"c": 8}, x=1), branch(0.75, x=2)))
    expected = [timed("fails", 1.0, TRUE, branch(1, {"c": 8}, x=1)), timed("fails", 3.0, x=2)]
    assert after(commands.split_outcomes(before)) == expected


def test_impulses_are_averaged_unless_a_property_bounds_them():
    before = system("x", step("try", TRUE, branch(0.25, {"c": 8}, x=1), branch(0.75, x=2)), type=MDP)
    expected = step("try", TRUE, branch(0.25, {"c": 2.0}, x=1), branch(0.75, {"c": 2.0}, x=2))
    assert after(commands.average_impulses(before)) == [expected]
    bounded = asking(Reach(goal=where(x=1), windows=(Window(0, 5, "c"),)))
    with pytest.raises(Unsupported, match="bounds the reward 'c'"):
        commands.average_impulses(replace(before, properties=bounded))


def test_a_certain_consequence_is_inlined_and_a_drawn_one_is_not():
    fails = timed("fails", 2, where(x=0), x=1)
    stage = inline_immediates(system("x y", fails, immediate("trips", 0, where(x=1), x=2, y=1)))
    assert (after(stage), stage.model.type) == ([timed("fails", 2, where(x=0), x=2, y=1)], CTMC)
    assert links(stage) == [("trips", "inlined in", "fails")]
    drawn = system("x", fails, immediate("draw", 0, where(x=1), branch(0.5, x=2), branch(0.5, x=3)))
    assert inline_immediates(drawn).model == drawn


def test_listing_lumps_two_like_units_into_three_states():
    units = [timed(name, 3, where(**{name: 0}), **{name: 1}) for name in "xy"]
    top = immediate("top", 0, where(x=1, y=1, down=0), down=1)
    declared = [Variable(id=name, upper=1) for name in ("x", "y", "down")]
    stage = list_states(system(declared, *units, top, labels={"failed": where(down=1)}), Settings())
    assert [each.id for each in stage.model.variables] == ["state", "down"]
    assert [(type(each), value_of(each.rate)) for each in after(stage)] == [(Timed, 6), (Timed, 3)]
    assert after(stage)[1].branches[0].updates == (("state", const(2)), ("down", const(1)))


def test_listing_refuses_a_real_choice():
    options = [Immediate(id=f"to {n}", guard=where(x=1), branches=(branch(x=n),)) for n in (2, 3)]
    before = system("x", timed("fails", 1, where(x=0), x=1), *options, labels={"failed": where(x=3)})
    with pytest.raises(Unsupported, match="real choice between 'to 2' and 'to 3'"):
        list_states(before, Settings())
