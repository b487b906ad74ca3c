"""Each gate's meaning, against closed forms. Without a time, unreliability is a race between exponentials."""

import math

import pytest
from support.trees import exactly, galileo, span, tree, value

import faultloom

AB = "A lambda=1 dorm=1; B lambda=2 dorm=1;"
ABC = f"{AB} C lambda=4 dorm=1;"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"T and A B; {AB}", 1 + 1 / 2 - 1 / 3),
        (f"T or A B; {AB}", 1 / 3),
        ("T 2of3 A B C; A lambda=1; B lambda=1; C lambda=1;", 1 / 3 + 1 / 2),
        ("T csp A B; A lambda=1 dorm=0; B lambda=2 dorm=0;", 1 + 1 / 2),
        ("T wsp A B; A lambda=1 dorm=0; B lambda=2 dorm=0.25;", 1 + 1 / 1.5 / 2),
        (f"T hsp A B; {AB}", 1 + 1 / 2 - 1 / 3),
        ("T csp A G; G or B C; A lambda=1 dorm=0; B lambda=2 dorm=0; C lambda=4 dorm=0;", 1 + 1 / 6),
        ("T csp A S; S csp B C; A lambda=1 dorm=0; B lambda=2 dorm=0; C lambda=4 dorm=0;", 1 + 1 / 2 + 1 / 4),
        ("T or S U; S csp A C; U csp B C; A lambda=1 dorm=0; B lambda=1 dorm=0; C lambda=4 dorm=0;", 1 / 2 + 1 / 5),
        (f"T and A B; S seq A B; {AB}", 1 + 1 / 2),
        (f"T and G C; G and A B; S seq C G; {ABC}", 1 / 4 + (4 / 7) * (7 / 6) + (1 / 7) / 2 + (2 / 7)),
        (f"T and A B; F fdep A B; {AB}", 1),
        (f"T or G; G and A B; F fdep C G; {ABC}", 1 / 5 + 1 / 6 - 1 / 7),
        (f"T or B; F pdep=0.25 A B; {AB}", 1 / 3 + (1 / 3) * 0.75 / 2),
        (f"T or B; F rdep=3 A B; {AB}", 1 / 3 + (1 / 3) / 6),
        ("T lambda=2 phases=3;", 3 / 2),
        ("T or A B; A prob=0.25; B lambda=2;", 0.75 / 2),
    ],
)
def test_mean_time_to_failure(text, expected):
    assert value(galileo(text), "mttf") == exactly(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"T pand A B; {AB}", 1 / 3),
        (f"T pand A B C; {ABC}", 1 / 7 * 2 / 6),
        (f"T por A B C; {ABC}", 1 / 7),
        (f"T pand G H; G or A C; H or B C; {ABC}", 5 / 7),
        (f"T pand-excl G H; G or A C; H or B C; {ABC}", 1 / 7),
        (f"T por G H; G or A C; H or B C; {ABC}", 5 / 7),
        (f"T por-excl G H; G or A C; H or B C; {ABC}", 1 / 7),
        (f"T or A; M mutex A B; {AB}", 1 / 3),
        (f"T and A B; M mutex A B; {AB}", 0),
        (f"T pand A B; F fdep A B; {AB}", 1 / 3),
        (f"T pand B A; F fdep A B; {AB}", 2 / 3),
        ("T and A B; F pdep=0.25 C A B; A lambda=0; B lambda=0; C lambda=1;", 0.25),
        ("T lambda=2 prob=0.4;", 0.4),
    ],
)
def test_probability_of_ever_failing(text, expected):
    assert value(galileo(text), "unreliability") == exactly(expected)


def test_the_order_of_dependents_is_a_choice():
    model = galileo(f"T pand A B; F fdep C A B; {ABC}")
    assert span(model, "unreliability") == exactly((1 / 7, 5 / 7))


def test_two_gates_that_need_one_spare_at_once_race_for_it():
    text = "T or S; S csp G X; U csp H X; G or C; H or C; C lambda=1 dorm=1; X lambda=2 dorm=0;"
    assert span(galileo(text), "mttf") == exactly((1, 1.5))


def test_a_failed_spare_module_stays_active_for_its_triggers():
    text = "T or X; S csp G P; G or A B; F fdep B X; A lambda=5 dorm=0; B lambda=2 dorm=0; P lambda=1 dorm=0; X prob=0;"
    assert value(galileo(text), "mttf") == exactly(1 / 2)


def test_a_spare_gate_works_where_only_a_trigger_reads_it_and_its_primary():
    gates = "T or X; F fdep G X; G or S P; S csp A B; P pand C A;"
    model = galileo(f"{gates} X prob=0; A lambda=1 dorm=0; B lambda=2 dorm=0; C lambda=0;")
    assert value(model, "mttf") == exactly(1 + 1 / 2)


def test_a_spare_gate_keeps_a_unit_that_can_no_longer_fail():
    model = galileo(f"T wsp X P C; P pand A B; X lambda=8; {ABC}")
    assert value(model, "unreliability") == exactly(1 / 3)


def test_a_dependency_fails_an_event_in_any_phase():
    assert value(galileo("T or B; F fdep A B; A lambda=1; B lambda=1 phases=2;"), "mttf") == exactly(1 / 2 + 1 / 4)


def test_a_restriction_holds_back_only_the_last_phase():
    model = galileo("T or B; S seq A B; A lambda=1; B lambda=2 phases=2;")
    assert value(model, "mttf") == exactly(1 + 1 / 2 - 1 / 3 + 1 / 2)


def test_failures_at_the_start_are_ties_in_yaml_and_a_choice_in_storms_dialect():
    tied = tree("gates: {T: {pand: [A, B]}}\nevents: {A: {probability: 0.5}, B: {probability: 0.2}}")
    assert value(tied, "unreliability", 1) == exactly(0.1)
    assert span(galileo("T pand A B; A prob=0.5; B prob=0.2;"), "unreliability", 1) == exactly((0, 0.1))


def test_a_non_coherent_tree_tells_having_failed_from_being_failed():
    model = tree("gates: {T: {xor: [A, B]}}\nevents: {A: {rate: 1}, B: {rate: 1}}")
    assert value(model, "unreliability", 1) == exactly(-math.expm1(-2))
    assert value(model, "unavailability", 1) == exactly(2 * math.exp(-1) * -math.expm1(-1))


def test_hyper_erlang_draws_its_branch():
    branches = "[{probability: 0.25, rate: 1, phases: 2}, {probability: 0.75, rate: 4}]"
    assert value(tree(f"events: {{T: {{hyper_erlang: {branches}}}}}"), "mttf") == exactly(0.25 * 2 + 0.75 / 4)


def test_evidence_fails_events_at_the_start():
    model = galileo("T csp A B; A lambda=1 dorm=0; B lambda=2 dorm=0;")
    assert value(faultloom.with_failed(model, "A"), "mttf") == exactly(1 / 2)
    assert value(faultloom.with_failed(model, "B"), "mttf") == exactly(1)
    repairable = faultloom.with_failed(galileo("T lambda=1 repair=3;"), "T")
    assert value(repairable, "unavailability", 0.5) == exactly(0.25 + 0.75 * math.exp(-2))


@pytest.mark.parametrize(
    ("name", "code"), [("B", "impossible-evidence"), ("T", "unknown-event"), ("b", "unknown-event")]
)
def test_evidence_that_cannot_hold_is_refused(name, code):
    with pytest.raises(faultloom.ModelError, match=code):
        faultloom.with_failed(galileo(f"T and A B; S seq A B; {AB}"), name)


def test_a_tree_thousands_of_gates_deep_takes_every_route():
    chain = " ".join(f"G{level} pand G{level + 1};" for level in range(3000))
    assert value(galileo(f"T or G0; {chain} G3000 lambda=2;"), "mttf") == exactly(1 / 2)


def test_a_weibull_event_works_beside_a_dynamic_module():
    model = galileo("T and W S; W shape=2 rate=3; S csp A B; A lambda=1 dorm=0; B lambda=1 dorm=0;")
    expected = -math.expm1(-((2 / 3) ** 2)) * (1 - 3 * math.exp(-2))
    assert span(model, "unreliability", 2) == exactly((expected, expected))


def test_the_fault_tolerant_parallel_processor_has_its_published_value():
    """Guck's thesis gives 0.0192186 for FTPP-4. Its symmetries cross the dependencies, which has misled other tools."""
    lines = ["T or g0 g1 g2 g3;"]
    for group in range(4):
        lines.append(f"g{group} 2of3 s{group}0 s{group}1 s{group}2;")
        lines += [f"s{group}{column} csp p{group}{column} p{group}3;" for column in range(3)]
        lines += [f"p{group}{column} lambda=0.11 dorm=0;" for column in range(4)]
        lines.append(f"f{group} fdep n{group} p0{group} p1{group} p2{group} p3{group}; n{group} lambda=0.017;")
    assert span(galileo(" ".join(lines)), "unreliability", 1) == pytest.approx((0.0192186, 0.0192186), abs=5e-8)
