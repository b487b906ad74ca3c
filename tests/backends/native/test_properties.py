"""Nested formulas, thresholds, filters, bounds on rewards, and what is refused."""

import itertools
import math
from dataclasses import replace
from functools import cache

import pytest
from support.random_systems import STATE, Explicit, Row, among, ctmc, random_model
from support.solver_references import MAX, MIN, assert_encloses, native

from faultloom import LimitExceeded, ModelError, Settings, Unsupported
from faultloom.backends.native import checker
from faultloom.metamodels.core import queries as q
from faultloom.metamodels.core.automata import Automaton, Branch, ModelType, Reward, Step, Sync, System, Variable
from faultloom.metamodels.core.expressions import TRUE, Op, Var, apply, const

# From 0, state 2 is reached with probability 1/4; from 1, with 1/2.
FORK = ctmc([{1: 1, 3: 1}, {2: 2, 3: 2}, {}, {}], income=[2, 0, 0, 0]).system()
EVER = q.Value(q.Reach(goal=among([2])), None)


def ask(system, expr, aggregate="value", states=None):
    return checker.solve(system, [q.Property("p", expr, aggregate, states)], Settings())[0]


def test_a_nested_threshold_selects_states():
    likely = apply(Op.GT, EVER, 0.3)
    assert_encloses(native(FORK, q.Reach(goal=likely, windows=(q.Window(0, 1),))), -math.expm1(-2) / 2)
    assert_encloses(native(FORK, q.LongRunMean(value=likely)), 0.25)
    assert_encloses(native(FORK, q.Instant(value=EVER, time=0.3)), 0.25)


def test_a_close_threshold_is_refined_and_an_exact_tie_refused():
    system = ctmc([{1: 1}, {0: 1}]).system()
    value, exact = q.Value(q.Instant(value=among([1]), time=40), None), 0.5
    assert ask(system, apply(Op.GT, value, exact - 1e-11)).value == 1
    assert ask(system, apply(Op.GT, value, exact + 1e-11)).value == 0
    for expr in (apply(Op.GE, EVER, 0.25), q.Value(q.Reach(goal=apply(Op.GE, EVER, 0.5)), None)):
        with pytest.raises(LimitExceeded, match="cannot be decided"):
            ask(FORK, expr)


def test_zero_and_one_are_decided_by_the_graph():
    def holds(system, query, op, threshold):
        return ask(system, apply(op, q.Value(query, None), threshold)).value

    slow = ctmc([{1: 1e-200}, {2: 1e-200}, {}]).system()
    assert holds(slow, q.Reach(goal=among([2]), windows=(q.Window(0, 1),)), Op.GT, 0)
    assert not holds(ctmc([{1: 1}, {}]).system(), q.Reach(goal=among([1]), windows=(q.Window(0, 2000),)), Op.GE, 1)
    assert not holds(ctmc([{1: 1, 2: 1e-30}, {}, {}]).system(), q.Reach(goal=among([1])), Op.GE, 1)
    assert holds(FORK, q.LongRunMean(value=among([2, 3])), Op.GE, 1)
    tenths = Explicit(ModelType.DTMC, [[Row(dict.fromkeys(range(1, 11), 0.1))], *[[]] * 10]).system()
    assert holds(tenths, q.Instant(value=among(range(1, 11)), time=2), Op.GE, 1)


def test_always_keeps_a_tiny_probability():
    found = native(ctmc([{1: 1}, {}]).system(), q.Always(hold=among([0]), window=q.Window(0, 100)))
    assert_encloses(found, math.exp(-100))


def test_next_within_an_interval():
    found = native(FORK, q.Next(goal=among([1]), window=q.Window(1, 2)))
    assert_encloses(found, (math.exp(-2) - math.exp(-4)) / 2)


@pytest.mark.parametrize(("aggregate", "expected"), [("min", 0), ("max", 1), ("sum", 1.75), ("avg", 1.75 / 4)])
def test_filters_over_numbers(aggregate, expected):
    assert_encloses(ask(FORK, EVER, aggregate, TRUE), expected)


@pytest.mark.parametrize(("aggregate", "expected"), [("count", 3), ("forall", 0), ("exists", 1)])
def test_filters_over_conditions(aggregate, expected):
    assert ask(FORK, apply(Op.GT, EVER, 0), aggregate, TRUE).value == expected


def test_several_initial_states_need_a_filter():
    system = replace(FORK, variables=(Variable(id=STATE.id, upper=3, initial=None),), initial=among([0, 1]))
    assert_encloses(ask(system, EVER, "max"), 0.5)
    with pytest.raises(ModelError, match=r"ranges from 0\.25 to 0\.5"):
        ask(system, EVER)


def test_arithmetic_over_values():
    time = q.Value(q.TimeUntil(goal=among([2, 3])), None)
    assert_encloses(ask(FORK, apply(Op.DIV, time, apply(Op.SUB, 1, EVER))), (0.5 + 0.125) / 0.75)
    assert ask(FORK, apply(Op.DIV, 1, q.Value(q.LongRunMean(value=among([0])), None))).value == math.inf
    assert ask(FORK, apply(Op.DIV, 1, q.Value(q.TimeUntil(goal=among([2])), None))).value == 0


def test_only_a_real_choice_needs_a_direction():
    def diamond(end):
        rows = [[Row({1: 1}), Row({2: 1})], [Row({3: 0.5, 4: 0.5})], [Row({3: 0.5, end: 0.5})], [], [], []]
        return Explicit(ModelType.MA, rows).system()

    assert_encloses(native(diamond(4), q.Reach(goal=among([4])), None), 0.5)
    with pytest.raises(ModelError, match=r"c0_0.* or .*c0_1"):
        native(diamond(5), q.Reach(goal=among([4])), None)


def test_a_zeno_cycle_is_named_when_time_matters():
    rows = [[Row({1: 1}, True)], [Row({2: 1}), Row({3: 1})], [Row({1: 0.5, 2: 0.5})], []]
    system = Explicit(ModelType.MA, rows).system()
    assert [native(system, q.Reach(goal=among([3])), end).value for end in (MIN, MAX)] == [0, 1]
    for query in (q.TimeUntil(goal=among([3])), q.Instant(value=among([3]), time=1), q.LongRunMean(value=among([3]))):
        with pytest.raises(ModelError, match=r"time can stop.*c1_0.*c2_0"):
            native(system, query)


def test_negative_rewards_until_a_goal():
    rows = [[Row({0: 0.5, 1: 0.5}, impulse=-3), Row({1: 1}, impulse=1)], [Row({2: 1}, impulse=2)], []]
    query = q.RewardUntil(reward="r", goal=among([2]))
    for direction, expected in ((MIN, -4), (MAX, 3)):
        assert_encloses(native(Explicit(ModelType.MDP, rows).system(), query, direction), expected)
    rows[0].append(Row({0: 1}, impulse=-1))
    with pytest.raises(Unsupported, match="negative reward"):
        native(Explicit(ModelType.MDP, rows).system(), query, MIN)


@pytest.mark.parametrize(("seed", "best"), list(itertools.product(range(5), (min, max))))
def test_a_bound_on_a_reward_together_with_one_on_steps(seed, best):
    model = random_model(ModelType.MDP, seed)

    @cache
    def value(state, earned, steps):
        if state in model.goal and 2 <= earned <= 7:
            return 1
        rows = model.rows[state] or [Row({state: 1})]
        return steps and best(
            sum(p * value(t, earned + model.income[state] + row.impulse, steps - 1) for t, p in row.weights.items())
            for row in rows
        )

    query = q.Reach(goal=among(model.goal), windows=(q.Window(2, 7, "r"), q.Window(0, 6)))
    assert_encloses(native(model.system(), query, MAX if best is max else MIN), value(0, 0, 6))


def test_a_bounded_reward_that_synchronised_commands_share():
    def coin(name, cost):
        heads = Branch(weight=const(0.5), impulses=(("r", const(cost)),))
        counting = ((name, apply(Op.ADD, Var(name), 1)),)
        branches = (replace(heads, updates=counting), Branch(weight=const(0.5), updates=counting))
        toss = Step(id=name, action="toss", guard=apply(Op.LT, Var(name), 2), branches=branches)
        return Automaton(id=name, commands=(toss,))

    system = System(
        type=ModelType.DTMC,
        variables=(Variable(id="a", upper=2), Variable(id="b", upper=2)),
        automata=(coin("a", 0.5), coin("b", 1)),
        syncs=(Sync((("a", "toss"), ("b", "toss"))),),
        rewards=(Reward(id="r"),),
    )
    cheap = sum(0.5 * (a + b) + c + d <= 1.5 for a, b, c, d in itertools.product((0, 1), repeat=4)) / 16
    assert_encloses(native(system, q.Reach(goal=apply(Op.EQ, Var("a"), 2), windows=(q.Window(0, 1.5, "r"),))), cheap)
    with pytest.raises(Unsupported, match="whole multiple"):
        odd = replace(system, automata=(coin("a", math.pi), coin("b", 1)))
        native(odd, q.Reach(goal=apply(Op.EQ, Var("a"), 2), windows=(q.Window(0, 9, "r"),)))


def test_a_bound_on_a_reward_that_accrues_with_time():
    found = native(FORK, q.Reach(goal=among([2]), windows=(q.Window(0, 3, "r"),)))
    assert_encloses(found, -math.expm1(-3) / 4)


def test_a_state_without_commands_goes_on_earning_towards_a_bound():
    system = Explicit(ModelType.DTMC, [[Row({1: 0.25, 2: 0.75})], [], []], income=[0, 2, 0]).system()
    assert_encloses(native(system, q.Reach(goal=among([1, 2]), windows=(q.Window(5, 6, "r"),))), 0.25)
