"""The engines' guarantees, and each simplification's before and after."""

from dataclasses import replace

import pytest
from support.trees import galileo

import faultloom
from faultloom.metamodels.tree.elements import BasicEvent
from faultloom.metamodels.tree.gates import Or
from faultloom.transforms.engine import Scope, TranslationRule, apply_rules
from faultloom.transforms.rewriting import Edge, Edit, Simplification, Workspace, is_its_own, simplify
from faultloom.transforms.tree_simplification import simplify_tree

EVENTS = "A lambda=1 phases=2; B lambda=2 phases=2; C lambda=4 phases=2;"


def is_fast(event, scope):
    return event.law.rate > 5


class FastEvent(TranslationRule):
    pattern = BasicEvent
    conditions = (is_fast,)


def test_an_element_that_no_rule_covers_is_refused_in_the_users_words():
    with pytest.raises(faultloom.Unsupported, match="the event 'T' cannot be translated"):
        apply_rules([FastEvent()], galileo("T lambda=1;").elements, Scope())


def test_an_element_that_two_rules_claim_is_an_error():
    with pytest.raises(RuntimeError, match="claim 'T'"):
        apply_rules([FastEvent(), FastEvent()], galileo("T lambda=9;").elements, Scope())


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda gate: Edit(update=[replace(gate, inputs=gate.inputs[::-1])]), "does not terminate"),
        (lambda gate: Edit(remove=["A"]), "dangling reference to 'A'"),
    ],
)
def test_a_faulty_simplification_is_stopped(edit, message):
    class Faulty(Simplification):
        pattern = Or

        def produce(self, element, work):
            return edit(element)

    with pytest.raises(RuntimeError, match=message):
        simplify([Faulty()], Workspace(galileo(f"T or A B; {EVENTS}").elements, ["T"]), ["T"])


@pytest.mark.parametrize(
    ("edge", "children"),
    [
        (Edge(parent=Or, child=BasicEvent), "AB"),
        (Edge(parent=Or, child=BasicEvent, where=(is_its_own,)), "A"),
        (Edge(parent=Or, child=BasicEvent, where=(is_its_own,), least=2), None),
        (Edge(parent=Or, child=BasicEvent, choose=lambda gate, events, work: events[-1:]), "B"),
        (Edge(parent=Or, child=Or), "G"),
        (Edge(parent=Or, child=Or, nested=True), "GH"),
        (Edge(parent=BasicEvent, child=Or), None),
    ],
)
def test_an_edge_hands_what_it_bound_to_produce(edge, children):
    bound = []

    class Watching(Simplification):
        pattern = edge

        def produce(self, parent, found, work):
            bound.append((parent.id, "".join(child.id for child in found)))
            return Edit()

    simplify([Watching()], Workspace(galileo(f"T or A G B A; G or H; H or B C; {EVENTS}").elements, ["T"]), ["T"])
    assert bound == ([("T", children)] if children else [])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (f"T or A G; G or B C; {EVENTS}", f"T or A B C; {EVENTS}"),
        (f"T 3of3 A B C; {EVENTS}", f"T and A B C; {EVENTS}"),
        ("T or A B; A lambda=1; B lambda=2; C lambda=9;", "T or A; A lambda=3;"),
        (f"T or A B C N; N lambda=0; {EVENTS}", f"T or A B C; {EVENTS}"),
        (f"T and A B; F fdep C B; {EVENTS}", f"T and A B_or_C; B_or_C or B C; {EVENTS}"),
    ],
)
def test_simplification(before, after):
    assert simplify_tree(galileo(before), keep_costs=False).model.by_id == galileo(after).by_id


@pytest.mark.parametrize(
    "text",
    [
        f"T or A G; G or B C; S seq A G; {EVENTS}",
        "T or A B; A lambda=1; B lambda=2 repair=1;",
        "T wsp P G; G or A B; P lambda=1; A lambda=1 dorm=0; B lambda=2 dorm=1;",
        f"T pand A B; F fdep C A B; {EVENTS}",
        f"T and A B; F pdep=0.5 C B; {EVENTS}",
        "T or A N; F pdep=0.5 A N; A lambda=1; N lambda=0;",
    ],
)
def test_a_near_miss_is_left_alone(text):
    assert not simplify_tree(galileo(text), keep_costs=False).links


def test_explain_follows_an_element_through_every_pass():
    steps = [step for step in faultloom.explain(galileo(f"T pand A B; {EVENTS}")) if step.element == "T"]
    assert {step.rule for step in steps} == {"LatchingPriority", "ObserveTop", "PlaceAsVariable", "GroupAsBranch"}
    assert ("variable", "T_blocked") in [part for step in steps for part in step.parts]


def test_restrictions_and_rate_dependencies_have_rules_of_their_own():
    steps = faultloom.explain(galileo(f"T or A B C; S seq A B; M mutex B C; R rdep=2 A C; {EVENTS}"))
    rules = {step.element: step.rule for step in steps if step.element in "SMR"}
    assert rules == {"S": "GuardsOfSequence", "M": "GuardsOfMutex", "R": "FactorOnRates"}
