"""Hand-written MDPNs: the rule of turns, and both translations to the core."""

import random
from dataclasses import replace

import pytest
from support.paths import EXAMPLES
from support.repair_trees import model_of, random_tree

from faultloom import LimitExceeded, ModelError, emit, load, loads, solve, translate
from faultloom.metamodels.core.expressions import const
from faultloom.metamodels.decision.mdpn import Mdpn, Move
from faultloom.metamodels.net.net import Arc, NetReward, Place

STOCK = EXAMPLES / "spare-stock.yaml"


def net(body):
    return loads("kind: mdpn\ncomponents: [a, b]\n" + body)


def test_the_stock_example_over_three_weeks():
    # Left alone it is down with 0.1 and 0.19 at the starts of weeks 1 and 2. An order costs more than it saves.
    assert solve(load(STOCK), "cost", 3)[0].min == pytest.approx(29)
    # A part ordered in week 0 arrives in it with 0.4, and is fitted at the start of week 1.
    assert solve(load(STOCK), "unavailability", 2)[0].min == pytest.approx(0.9 * 0.1 + 0.1 * (0.4 * 0.1 + 0.6))


def test_run_transitions_may_cycle_within_one_step():
    model = net("""places: {idle: 1, trying: 0, won: 0}
probabilistic:
  try: {components: a, type: run, in: idle, out: trying}
  retry: {components: a, type: run, weight: 5, in: trying, out: idle}
  win: {components: a, weight: 1, in: trying, out: won}
  give_up: {components: a, weight: 3, in: trying, out: idle}
  rest: {components: a, in: won, out: won}
""")
    assert [result.min for result in solve(model, "tokens:won", [1, 2])] == pytest.approx([1 / 4, 1 - (3 / 4) ** 2])


def test_a_decision_may_take_several_firings_and_stop_several_components():
    model = net("""places: {left: 3, bought: 0}
decision:
  buy: {components: a, type: run, in: left, out: bought}
  done: {components: [a, b]}
  trap: {components: b, out: bought}
rewards:
  cost: {state: 10 * mark(left), impulse: {buy: 4}}
""")
    (cost,), (states,) = solve(model, "cost", 2), solve(model, "states")
    assert (cost.min, cost.max, states.min) == pytest.approx((30 + 12, 30 + 30 + 12, 4))


@pytest.mark.parametrize(("priority", "share"), [(1, 1 / 4), (2, 1), (0, 0)])
def test_priorities_and_then_weights_settle_a_race_between_components(priority, share):
    model = net(f"""places: {{prize: {{tokens: 1, bound: 1}}, mine: {{bound: 1}}}}
probabilistic:
  take: {{components: a, priority: {priority}, in: prize, out: mine}}
  grab: {{components: b, weight: 3, in: prize}}
  a_rests: {{components: a, inhibit: prize}}
  b_rests: {{components: b, inhibit: prize}}
""")
    assert solve(model, "tokens:mine", 1)[0].min == pytest.approx(share)


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("probabilistic: {t: {components: a, in: p}}", "stuck-step"),
        ("decision: {t: {components: a, in: p}}", "no-decision"),
        ("decision: {t: {components: a, type: run}}", "never-stops"),
        ("decision: {t: {components: c}}", "undefined-name"),
        ("decision: {t: {components: a, weight: 2}}", "unknown-key"),
        ("decision: {t: {components: a, out: p}, u: {components: a}}", "out-of-range"),
        ("probabilistic: {t: {components: a, out: p}}", "out-of-range"),
    ],
)
def test_faulty_nets_are_refused(body, code):
    with pytest.raises(ModelError) as raised:
        solve(net("places: {p: {tokens: 1, bound: 1}}\n" + body), "states")
    assert raised.value.diagnostics[0].code == code


def test_a_turn_without_end_is_refused(monkeypatch):
    monkeypatch.setattr("faultloom.transforms.mdpn_to_core.turns.MOST_POINTS", 100)
    with pytest.raises(LimitExceeded):
        translate(net("places: {p: 0}\ndecision: {t: {components: a, type: run, out: p}, u: {components: a}}"))


def random_net(rng):
    """Tokens only move, so that the bounds hold. The components may or may not get in each other's way."""
    places = tuple(Place(id=name, tokens=const(int(name in "ps")), bound=2) for name in "pqrstu")

    def moves(kind, component, among, priority):
        yield Move(id=f"{kind}_{component}_idle", components=(component,), priority=priority)
        for index in range(rng.randint(1, 3)):
            source, target = rng.sample(among if rng.random() < 0.85 else "pqrstu", 2)
            yield Move(
                id=f"{kind}_{component}_{index}",
                components=(component,),
                stop=kind == "decide" or rng.random() < 0.6,
                priority=priority,
                weight=const(rng.randint(1, 4)),
                inputs=(Arc(source),),
                outputs=(Arc(target),),
                inhibitors=(Arc(target, const(2)),),
            )

    decision = (*moves("decide", "a", "pqr", 2), *moves("decide", "b", "stu", 1))
    chance = (*moves("move", "a", "pqr", rng.randint(0, 2)), *moves("move", "b", "stu", 1))
    impulses = (("decide_a_0", const(3)), ("decide_b_0", const(1)))
    rewards = (NetReward(id="cost", impulses=impulses),)
    return Mdpn(places=places, components=("a", "b"), decision=decision, probabilistic=chance, rewards=rewards)


def test_both_translations_agree_on_random_nets(monkeypatch):
    def numbers(model):
        results = solve(model, ["states", "cost", *(f"tokens:{place.id}" for place in model.places)], 3)
        return [value for result in results for value in (result.min, result.max)]

    compact = [model for seed in range(60) if translate(model := random_net(random.Random(seed))).system.syncs]
    assert 10 < len(compact) < 60
    found = list(map(numbers, compact))
    monkeypatch.setattr("faultloom.transforms.mdpn_to_core.Plan.of", lambda core: None)
    for model, expected in zip(compact, found, strict=True):
        assert numbers(model) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_net_of_a_tree_can_be_stored(seed):
    tree = model_of(random_tree(seed))
    stored = loads(emit(translate(tree).last(Mdpn), "yaml")[".yaml"])
    for measure in ("cost", "unreliability", "states"):
        assert solve(stored, measure, 5)[0].min == pytest.approx(solve(tree, measure, 5)[0].min, rel=1e-9)


def test_a_written_net_keeps_its_values():
    model = load(STOCK)
    assert loads(emit(model, "yaml")[".yaml"]) == replace(model, parameters={})
