import math
from dataclasses import replace
from fractions import Fraction

import pytest
from scipy import stats
from support.static_trees import Enumeration, event, random_static_tree, tree_of

from faultloom import Settings, Unsupported, plan, solve
from faultloom.backends.event_laws import chances_of
from faultloom.metamodels.tree.elements import BasicEvent, FailureDependency
from faultloom.metamodels.tree.gates import And, Not, Or, Pand, Vote
from faultloom.metamodels.tree.laws import Erlang, Glm, HyperErlang, LogNormal, Weibull
from faultloom.solving.planner import answer
from faultloom.solving.questions import question_named, questions_for


def ask(tree, measure, time=None, **settings):
    questions = questions_for(tree, measure, () if time is None else time)
    return answer(tree, questions, Settings(method="bdd", **settings))[0]


def declines(tree, measure, time):
    return next(each for each in plan(tree, measure, time) if each.method == "bdd").verdict == "declined"


@pytest.mark.parametrize("without", ["", "all"])
def test_cut_sets_agree_with_enumeration(without):
    for seed in range(200):
        tree = random_static_tree(seed, coherent=seed % 2)
        truth = Enumeration(tree)
        chances = {cut: math.prod(truth.chances[name] for name in cut) for cut in truth.cut_sets}
        for max_order, cutoff in ((None, 0), (2, 0), (None, 0.004), (3, 7e-12)):
            kept = {cut for cut, p in chances.items() if len(cut) <= (max_order or 99) and p >= cutoff}
            found = ask(
                tree, "cutsets", list_count=99, max_order=max_order, cutoff=cutoff * 0.9999, without=without.split()
            )
            rows = found.details["cutsets"]
            assert found.min == len(rows) == len(kept), seed
            assert {frozenset(row["events"]) for row in rows} == kept
            ranked = sorted((float(chances[cut]) for cut in kept), reverse=True)
            assert [row["probability"] for row in rows] == pytest.approx(ranked, rel=1e-12, abs=0)


@pytest.mark.parametrize("without", ["", "all"])
def test_importance_agrees_with_enumeration_within_its_error(without):
    for seed in range(150):
        tree = random_static_tree(seed, coherent=seed % 2, most_events=6)
        truth, expected = Enumeration(tree), {}
        top = truth.probability()
        for name, chance in truth.chances.items() if top else ():
            up, down = truth.probability(**{name: 1}), truth.probability(**{name: 0})
            values = {"birnbaum": up - down, "criticality": (up - down) * chance / top, "raw": up / top}
            values |= {"rrw": top / down if down else math.inf, "fussell-vesely": truth.through(name) / top}
            expected |= {question_named(tree, f"importance:{kind}:{name}"): value for kind, value in values.items()}
        for question, found in zip(
            expected, answer(tree, list(expected), Settings(without=without.split())), strict=True
        ):
            assert found.min == expected[question] or abs(Fraction(found.min) - expected[question]) <= found.error, seed
            assert not seed % 2 or found.error <= 1e-9 * found.min + 1e-200, seed


def test_counts_stay_exact_beyond_floating_point():
    groups = [Or(id=f"g{i}", inputs=tuple(f"e{i}.{j}" for j in range(3))) for i in range(50)]
    events = [event(name, 0.1) for group in groups for name in group.inputs]
    tree = tree_of(And(id="top", inputs=tuple(group.id for group in groups)), *groups, *events)
    found = ask(tree, "cutsets", list_count=3)
    assert found.min == 3**50
    assert [row["order"] for row in found.details["cutsets"]] == [50] * 3


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (Erlang(0.5), stats.expon(scale=2)),
        (Erlang(0.5, 4), stats.gamma(4, scale=2)),
        (Erlang(30.0, 300), stats.gamma(300, scale=1 / 30)),
        (HyperErlang(((0.25, Erlang(0.5)), (0.75, Erlang(0.5)))), stats.expon(scale=2)),
        (Weibull(1.5, 7.0, 0.5), stats.weibull_min(1.5, loc=0.5, scale=7)),
        (LogNormal(1.0, 0.8), stats.lognorm(0.8, scale=math.e)),
    ],
)
def test_both_tails_of_a_lifetime_keep_their_digits(law, reference):
    times = [0, 1e-9, 0.6, 7, 10, 15, 300, math.inf]
    found = chances_of([BasicEvent(id="e", law=law)], times)
    assert found.failed[0] == pytest.approx(reference.cdf(times), rel=1e-10, abs=0)
    assert found.working[0] == pytest.approx(reference.sf(times), rel=1e-10, abs=0)


def test_repair_gives_unavailability_and_leaves_unreliability_to_other_routes():
    tree = tree_of(BasicEvent(id="pump", law=Erlang(0.01), repair_rate=0.5))
    assert ask(tree, "unavailability", 3).min == pytest.approx(0.01 / 0.51 * -math.expm1(-0.51 * 3))
    assert ask(tree, "unavailability").min == pytest.approx(0.01 / 0.51)
    assert declines(tree, "unreliability", 3)
    assert ask(tree_of(BasicEvent(id="pump", law=Glm(0.2, 0.01, 0.5))), "probability", 0).min == 0.2


def test_a_negated_event_keeps_a_tiny_survival():
    tree = tree_of(Not(id="top", inputs=("e",)), BasicEvent(id="e", law=Erlang(1.0)))
    assert ask(tree, "probability", 100).min == pytest.approx(math.exp(-100), rel=1e-12, abs=0)
    assert declines(tree, "unreliability", 100)


def test_dynamic_elements_are_named():
    events = [BasicEvent(id=name, law=Erlang(1.0)) for name in "abc"]
    ordered = tree_of(Pand(id="culprit", inputs=("a", "b")), *events)
    static = tree_of(And(id="top", inputs=("a", "b")), *events)
    link = FailureDependency(id="culprit", trigger="c", dependents=("a",))
    for tree in (ordered, replace(static, elements=(*static.elements, link))):
        assert declines(tree, "unreliability", 1)
        with pytest.raises(Unsupported, match="culprit"):
            ask(tree, "cutsets")
    with pytest.raises(Unsupported, match="--time"):
        ask(static, "probability")


@pytest.mark.parametrize(("gate", "chance"), [(And, 0.0), (Or, 1.0)])
def test_a_certain_event_switches_a_branch_off_for_a_probability_only(gate, chance):
    names = tuple(f"e{n}" for n in range(12))
    switched = gate(id="switched", inputs=("flag", "large")), Vote(id="large", inputs=names, k=6)
    top = (Or if gate is And else And)(id="top", inputs=("a", "switched"))
    tree = tree_of(top, *switched, event("a", 0.003), event("flag", chance), *(event(name, 0.5) for name in names))
    assert ask(tree, "probability", max_states=20).min == pytest.approx(0.003, rel=1e-12)
    large = stats.binom.sf(5, 12, 0.5)
    questions = questions_for(tree, ["probability", "cutsets", "importance:birnbaum:flag"])
    expected = [0.003, 1 + math.comb(12, 6), 0.997 * large if gate is And else 0.003 * (1 - large)]
    found = answer(tree, questions, Settings())
    assert [each.min for each in found] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("gate", "chance"), [(And, 0.0), (Or, 1.0)])
def test_a_certain_event_switches_a_branch_off_for_lifetimes_too(gate, chance):
    wearing = [BasicEvent(id=f"e{n}", law=Weibull(2, 1)) for n in range(13)]
    large = Vote(id="large", inputs=tuple(each.id for each in wearing[1:]), k=6)
    top = (Or if gate is And else And)(id="top", inputs=("e0", "switched"))
    tree = tree_of(top, gate(id="switched", inputs=("flag", "large")), large, event("flag", chance), *wearing)
    (found,) = solve(tree, "unreliability", 1, settings=Settings(method="distribution", max_states=20))
    assert found.min == pytest.approx(-math.expm1(-1), rel=1e-6)
