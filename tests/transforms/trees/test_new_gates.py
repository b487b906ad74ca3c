"""A new gate is one class, and one rule if it is dynamic. Whatever it leaves unsaid costs speed, never a number."""

import math
from dataclasses import dataclass, replace

import pytest
from support.trees import exactly, galileo, span, tree

import faultloom
from faultloom.metamodels.core.expressions import all_of, negation
from faultloom.metamodels.settings import REDUCTIONS
from faultloom.metamodels.tree.gates import BY_KEYWORD, Gate, Or, StaticGate
from faultloom.transforms import tree_to_net
from faultloom.transforms.net_builder import marked
from faultloom.transforms.tree_to_net.gates import GateRule, remember


@dataclass(frozen=True, slots=True, kw_only=True)
class Unless(StaticGate):
    """Failed while its first input is, and no other."""

    noun = "UNLESS gate"

    def condition(self, logic, inputs):
        return logic.all_of([inputs[0], logic.negation(logic.any_of(inputs[1:]))])


@dataclass(frozen=True, slots=True, kw_only=True)
class ExactlyOne(StaticGate):
    symmetric = countable = True

    def condition(self, logic, inputs):
        return logic.all_of([logic.any_of(inputs), logic.negation(logic.at_least(2, inputs))])


@dataclass(frozen=True, slots=True, kw_only=True)
class FirstAndAnother(StaticGate):
    monotone = True

    def condition(self, logic, inputs):
        return logic.all_of([inputs[0], logic.any_of(inputs[1:])])


@dataclass(frozen=True, slots=True, kw_only=True)
class After(Gate):
    """Failed once both its inputs are, if the first was still working after the second had failed."""

    noun = "AFTER gate"

    def condition(self, logic, inputs):
        return logic.all_of(inputs)


class AfterAsArmedAnd(GateRule[After]):
    """An AFTER gate is armed when only its second input is failed."""

    pattern = After

    def declare(self, gate, net):
        super().declare(gate, net)
        net.place(gate, "armed")

    def condition(self, gate, net, down):
        return all_of([super().condition(gate, net, down), marked(net.get(gate.id, "armed"))])

    def produce(self, gate, net):
        first, second = map(net.down, gate.inputs)
        remember(gate, "is armed", net.get(gate.id, "armed"), all_of([second, negation(first)]), net)
        super().produce(gate, net)


@pytest.fixture
def with_the_rule(monkeypatch):
    monkeypatch.setattr(tree_to_net, "RULES", (*tree_to_net.RULES, AfterAsArmedAnd()))


def with_gate(kind, text):
    """The tree, with its gate G made one of this kind."""
    model = galileo(text)
    elements = (kind(id="G", inputs=each.inputs) if each.id == "G" else each for each in model.elements)
    return replace(model, elements=tuple(elements))


TIME = 0.7
UP = math.exp(-TIME)  # of an event with the rate 1
DOWN = 1 - UP
TWINS = "T and G; G and A B; A lambda=1; B lambda=1;"
TRIPLETS = "T and G; G and A B C; A lambda=1; B lambda=1; C lambda=1;"
RIVALS = "T or G C; G and A B; M mutex A B; A lambda=1; B lambda=2; C lambda=1;"
WAITING = "T and C; S seq G C; G and A B; A lambda=1; B lambda=1; C lambda=1;"
STATIC, DYNAMIC = {"bdd", "modular", "statespace"}, {"modular", "statespace"}
CLOSED_FORMS = [
    (Unless, TWINS, "unavailability", DOWN * UP, STATIC),
    (Unless, TWINS, "unreliability", (1 - UP**2) / 2, {"statespace"}),
    (Unless, RIVALS, "unavailability", 1 - UP * (1 - (1 - UP**3) / 3), DYNAMIC),
    (ExactlyOne, TRIPLETS, "unavailability", 3 * DOWN * UP**2, STATIC),
    (ExactlyOne, TRIPLETS, "unreliability", 1 - UP**3, {"statespace"}),
    (FirstAndAnother, TRIPLETS, "unreliability", DOWN * (1 - UP**2), {"distribution", *STATIC}),
    (After, TWINS, "unreliability", DOWN**2 / 2, {"statespace"}),
    (After, TWINS, "unavailability", DOWN**2 / 2, DYNAMIC),
    # Half the time, three phases at the rates 2, 1 and 1.
    (After, WAITING, "unreliability", (1 - UP**2 - 2 * TIME * UP) / 2, DYNAMIC),
]


@pytest.mark.parametrize(("kind", "text", "measure", "expected", "routes"), CLOSED_FORMS)
def test_each_route_gives_the_closed_form_or_declines(with_the_rule, kind, text, measure, expected, routes):
    model, answered = with_gate(kind, text), set()
    for method in ("bdd", "modular", "distribution", "statespace"):
        try:
            (result,) = faultloom.solve(model, measure, TIME, settings=faultloom.Settings(method=method))
        except faultloom.ModelError:
            continue
        answered.add(method)
        allowed = result.error if method == "distribution" else 1e-6 * expected
        assert (result.min, result.max) == pytest.approx((expected, expected), abs=allowed)
    assert answered == routes
    (result,) = faultloom.solve(model, measure, TIME, settings=faultloom.Settings(method="simulate", runs=4000))
    assert result.min == pytest.approx(expected, abs=2 * result.error)


@pytest.mark.parametrize(("kind", "text", "measure", "expected", "routes"), CLOSED_FORMS)
def test_no_reduction_changes_the_value(with_the_rule, kind, text, measure, expected, routes):
    model, of_trees = with_gate(kind, text), ("simplification", "counting", "symmetry", "dont-care", "partial-order")
    each_alone = [set(REDUCTIONS) - {"all", reduction} for reduction in of_trees]
    for without in (set(), {"all"}, *each_alone):
        assert span(model, measure, TIME, method="statespace", without=without) == exactly((expected, expected))
    assert span(model, measure, TIME) == exactly((expected, expected))


@pytest.mark.parametrize(("kind", "text", "measure", "expected", "routes"), CLOSED_FORMS)
def test_storm_gets_the_closed_form_from_the_jani_export(with_the_rule, kind, text, measure, expected, routes):
    pytest.importorskip("stormpy")
    assert span(with_gate(kind, text), measure, TIME, backend="storm") == pytest.approx((expected,) * 2, rel=1e-4)


@pytest.mark.parametrize("kind", [Unless, After])
def test_the_order_of_dependent_failures_stays_a_choice(with_the_rule, kind):
    model = with_gate(kind, "T and G; G and A B; F fdep C A B; A lambda=0; B lambda=0; C lambda=1;")
    assert span(model, "unreliability", TIME) == exactly((0, DOWN))


def test_only_a_countable_gate_has_its_inputs_counted():
    def rules(kind):
        return {step.rule for step in faultloom.explain(with_gate(kind, TRIPLETS), "mttf")}

    assert "CountTwins" in rules(ExactlyOne)
    assert not {"CountTwins", "SortTwins"} & rules(Unless)


def test_evidence_is_checked_against_the_condition():
    model = with_gate(Unless, "T and G C; M mutex G C; G and A B; A lambda=1; B lambda=1; C lambda=1;")
    faultloom.with_failed(model, ["B", "C"])
    with pytest.raises(faultloom.ModelError, match="'G', 'C', which 'M' forbids"):
        faultloom.with_failed(model, ["A", "C"])


@pytest.mark.parametrize("kind", [Unless, After])
def test_it_is_drawn_with_its_name(kind):
    model = with_gate(kind, TWINS)
    assert f">{kind.__name__.upper()}<" in faultloom.draw(model)
    assert kind.__name__.upper() in faultloom.emit(model, "dot")[".dot"]


@pytest.mark.parametrize(("kind", "text", "measure", "expected", "routes"), [CLOSED_FORMS[n] for n in (0, 3, 5)])
def test_open_psa_gets_a_static_gate_as_its_condition(kind, text, measure, expected, routes):
    written = faultloom.loads(faultloom.emit(with_gate(kind, text), "openpsa")[".xml"])
    assert span(written, measure, TIME) == exactly((expected, expected))


@dataclass(frozen=True, slots=True, kw_only=True)
class OrOfItsOwn(Or):
    """It inherits a keyword, but need not mean what that does."""


@pytest.mark.parametrize(
    ("kind", "to"),
    [*((kind, to) for kind in (Unless, After, OrOfItsOwn) for to in ("galileo", "yaml")), (After, "openpsa")],
)
def test_a_format_that_does_not_know_it_refuses_by_name(kind, to):
    with pytest.raises(faultloom.Unsupported, match=f"{kind.noun} 'G'"):
        faultloom.emit(with_gate(kind, TWINS), to)


def test_a_dynamic_gate_without_a_rule_is_refused_by_name():
    with pytest.raises(faultloom.Unsupported, match="AFTER gate 'G'"):
        faultloom.solve(with_gate(After, TWINS), "unreliability", TIME)


@pytest.mark.parametrize("keyword", BY_KEYWORD)
def test_yaml_finds_each_gate_by_its_keyword(keyword):
    entry = f"{keyword}: {'A' if keyword == 'not' else '[A, B]'}{', k: 2' * (keyword == 'vote')}"
    model = tree(f"gates: {{T: {{or: A}}, G: {{{entry}}}}}\nevents: {{A: {{rate: 1}}, B: {{rate: 1}}}}")
    assert type(model.by_id["G"]) is BY_KEYWORD[keyword]
    assert faultloom.loads(faultloom.emit(model, "yaml")[".yaml"]) == model
