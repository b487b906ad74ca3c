"""Sound trees that are probably not what was meant get a warning and a note, and the hints lead to the right number."""

import math

import pytest
from support.trees import exactly, tree, value

import faultloom

SUPPLY = "events: {T: {rate: 1, repair_rate: 8}, power: {rate: 2, repair_rate: 3}}\n"
VALVES = "gates: {T: {and: [a, b]}}\nevents: {a: {rate: 1}, b: {rate: 1}, cc: {rate: 0.1}}\n"
TRIGGER = "dependencies: {d: {trigger: cc, fails: [a, b]}}\n"
POOL = "events: {a: {rate: 1, repair_rate: 2}, b: {rate: 1, repair_rate: 2}, s: {rate: 0}}\n"
SHARING = "gates: {T: {or: [A, B]}, A: {spare: [a, s], reverts: R}, B: {spare: [b, s], reverts: R}}\n"


def proof_test(*events):
    return f"inspections: {{i: {{events: [{', '.join(events)}], period: 1, repairs: true}}}}"


@pytest.mark.parametrize(
    ("code", "text"),
    [
        ("repaired-without-power", SUPPLY + "dependencies: {d: {trigger: power, fails: [T]}}"),
        ("trigger-fires-once", VALVES + TRIGGER + proof_test("a", "b")),
        ("self-revealing", "events: {T: {rate: 1, repair_rate: 8}}\n" + proof_test("T")),
        ("self-revealing", "events: {T: {rate: 1, threshold: 1, repair_rate: 8}}\n" + proof_test("T")),
        (
            "trigger-fires-once",
            "gates: {g: {or: [cc, x]}}\ndependencies: {d: {trigger: g, fails: [T]}}\n"
            "events: {T: {rate: 1, repair_rate: 1}, x: {rate: 1, repair_rate: 1}, cc: {rate: 1}}",
        ),
        ("spare-not-handed-back", POOL + SHARING.replace("R", "false")),
    ],
)
def test_a_trap_is_a_warning_and_a_note(code, text):
    model = tree(text)
    assert {warning.code for warning in faultloom.check(model)} == {code}
    for result in faultloom.solve(model, "unavailability", 1, properties='P=? [F<=1 "failed"]'):
        assert model.warnings[0].message in result.notes


@pytest.mark.parametrize(
    "text",
    [
        VALVES + TRIGGER,
        VALVES + TRIGGER + proof_test("a", "b", "cc"),
        "events: {T: {rate: 1, phases: 2, threshold: 1, repair_rate: 8}}\n" + proof_test("T"),
        POOL + "gates: {T: {spare: [a, s]}}",
        POOL + "gates: {T: {or: [a, b]}}\ndependencies: {d: {trigger: a, fails: [b]}}",
    ],
)
def test_a_near_miss_is_no_trap(text):
    assert not faultloom.check(tree(text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SUPPLY.replace("T", "pump") + "gates: {T: {or: [pump, power]}}", 1 - 8 / 9 * 3 / 5),
        ("events: {T: {rate: 1}}\n" + proof_test("T"), math.exp(-1)),
        (POOL + SHARING.replace("R", "true"), 1 / 9),
    ],
)
def test_following_the_hint_gives_the_intended_number(text, expected):
    assert not faultloom.check(tree(text))
    assert value(tree(text), "unavailability") == exactly(expected)


def test_a_time_that_no_property_reads_is_noted():
    (result,) = faultloom.solve(tree("events: {T: {rate: 1}}"), times=5, properties='P=? [F<=1 "failed"]')
    assert result.min == exactly(-math.expm1(-1)) and "IGNORED" in result.notes[0]
