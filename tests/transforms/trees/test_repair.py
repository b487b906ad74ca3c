"""Repair and maintenance, against closed forms and small chains written out by hand."""

import json
import math

import numpy as np
import pytest
from support.trees import exactly, galileo, span, tree, value

import faultloom


def long_run(rates):
    """The stationary distribution of a chain given as {(source, target): rate}."""
    states = list(dict.fromkeys(state for pair in rates for state in pair))
    generator = np.zeros((len(states), len(states)))
    for (source, target), rate in rates.items():
        generator[states.index(target), states.index(source)] += rate
        generator[states.index(source), states.index(source)] -= rate
    generator[0] = 1
    return dict(zip(states, np.linalg.solve(generator, np.eye(len(states))[0]), strict=True))


def test_every_measure_of_one_repairable_event():
    model = tree("downtime_cost: 10\nevents: {T: {rate: 1, repair_rate: 3, repair_cost: 5}}")
    down_until_2 = 2 / 4 + math.expm1(-8) / 16
    assert value(model, "unavailability") == exactly(1 / 4)
    assert value(model, "unavailability", 2) == exactly(-math.expm1(-8) / 4)
    assert value(model, "average-unavailability", 2) == exactly(down_until_2 / 2)
    assert value(model, "unreliability", 2) == exactly(-math.expm1(-2))
    assert value(model, "failures", 2) == exactly(2 - down_until_2)
    assert value(model, "failures") == exactly(3 / 4)
    assert value(model, "mtbf") == exactly(4 / 3)
    assert value(model, "cost:repair") == exactly(5 * 3 / 4)
    assert value(model, "cost:downtime") == exactly(10 / 4)
    assert value(model, "cost", 2) == exactly((10 + 15) * down_until_2)


def test_a_tree_without_repair_has_no_time_between_failures():
    assert span(galileo("T lambda=1;"), "mtbf") == (math.inf, math.inf)


PAIR = "events: {A: {rate: 1, repair_rate: 3}, B: {rate: 2, repair_rate: 5, dormancy: 0.5}}\n"


def test_one_crew_serves_in_order_of_failure():
    model = tree(f"{PAIR}gates: {{T: {{and: [A, B]}}}}\nrepair_units: {{U: {{policy: fcfs, events: [A, B]}}}}")
    moves = {("", "A"): 1, ("", "B"): 2, ("A", ""): 3, ("B", ""): 5}
    shares = long_run(moves | {("A", "AB"): 2, ("B", "BA"): 1, ("AB", "B"): 3, ("BA", "A"): 5})
    assert value(model, "unavailability") == exactly(shares["AB"] + shares["BA"])


def test_a_group_unit_waits_for_all_its_events():
    model = tree(
        f"{PAIR}gates: {{T: {{and: [A, B]}}}}\nrepair_units: {{U: {{policy: group, events: [A, B], rate: 4}}}}"
    )
    assert value(model, "mtbf") == exactly(7 / 6 + 1 / 4)


def test_a_repairable_pand_reads_the_order_of_the_present_failures():
    both = 1 / 4 * 2 / 7
    assert value(tree(f"{PAIR}gates: {{T: {{pand: [A, B]}}}}"), "unavailability") == exactly(both * 5 / 8)


@pytest.mark.parametrize("reverts", [False, True])
def test_a_spare_gate_keeps_its_unit_unless_it_reverts(reverts):
    model = tree(f"{PAIR}gates: {{T: {{spare: [A, B], reverts: {reverts}}}}}".replace("3}", "3, dormancy: 0}"))
    moves = {("uses A", "A down"): 1, ("uses A", "B down"): 1, ("B down", "uses A"): 5, ("B down", "down"): 1}
    moves |= {("A down", "down"): 2, ("down", "B down"): 3, ("down", "A down"): 5}
    moves |= {("A down", "uses A"): 3} if reverts else {("A down", "uses B"): 3, ("uses B", "B down"): 2}
    assert value(model, "unavailability") == exactly(long_run(moves)["down"])


def test_a_dependent_is_repaired_by_itself_and_fails_again_only_with_a_new_trigger():
    model = tree(f"{PAIR}gates: {{T: {{or: [B]}}}}\ndependencies: {{F: {{trigger: A, fails: [B]}}}}")
    moves = {("", "AB"): 1, ("", "B"): 2, ("B", ""): 5, ("B", "AB"): 1, ("AB", "A"): 5, ("AB", "B"): 3}
    shares = long_run(moves | {("A", ""): 3, ("A", "AB"): 2})
    assert value(model, "unavailability") == exactly(shares["B"] + shares["AB"])


def test_a_dependent_gate_is_down_while_its_trigger_is():
    model = tree(f"{PAIR}gates: {{T: {{or: [B]}}}}\ndependencies: {{F: {{trigger: A, fails: [T]}}}}")
    assert value(model, "unavailability") == exactly(1 - 3 / 4 * 5 / 7)


def test_a_frozen_box_holds_its_trigger_until_the_last_repair():
    box = "repair_boxes: {R: {trigger: T, events: [A, B], policy: srt, facilities: 1, freeze: true}}"
    assert value(tree(f"{PAIR}gates: {{T: {{and: [A, B]}}}}\n{box}"), "mtbf") == exactly(7 / 6 + 1 / 3 + 1 / 5)


def test_a_periodic_inspection_counts_as_done_on_its_date():
    model = tree("events: {T: {rate: 1}}\ninspections: {I: {events: [T], period: 0.1, repairs: true, cost: 2}}")
    assert value(model, "unavailability", 0.3) == 0
    assert value(model, "cost:inspection", 0.3) == exactly(6)
    assert value(model, "unavailability", 0.35) == exactly(-math.expm1(-0.05))
    assert value(model, "unavailability") == exactly(1 + math.expm1(-0.1) / 0.1)


def test_an_inspection_renews_what_has_reached_its_threshold():
    event = "events: {T: {rate: 1, phases: 2, threshold: 1, maintenance_cost: 3}}\n"
    model = tree(event + "inspections: {I: {events: [T], rate: 4}}")
    assert value(model, "mttf") == exactly(5 * (1 + 1 / 5))
    assert value(model, "cost:maintenance", 1000) == exactly(3 * 4)


def test_parts_on_one_calendar_are_not_combined_as_if_independent():
    events = ", ".join(f"{name}: {{rate: 1}}" for name in "ABCDEF")
    rounds = ", ".join(f"I{name}: {{events: [{name}], period: 1, repairs: true}}" for name in "ABCDEF")
    model = tree(f"gates: {{T: {{or: [A, B, C, D, E, F]}}}}\nevents: {{{events}}}\ninspections: {{{rounds}}}")
    assert value(model, "unavailability") == exactly(1 + math.expm1(-6) / 6)


def test_the_jani_export_is_a_ctmc_where_storm_needs_one():
    model = tree("downtime_cost: 10\nevents: {T: {rate: 1, repair_rate: 3}}")
    exported = {measure: faultloom.emit(model, "jani", measure, 2)[".jani"] for measure in ("cost", "unreliability")}
    assert [json.loads(text)["type"] for text in exported.values()] == ["ctmc", "ma"]
    (result,) = faultloom.solve(faultloom.loads(exported["cost"]), properties="cost_min")
    assert result.min == exactly(10 * (2 / 4 + math.expm1(-8) / 16))


def test_identical_events_are_counted():
    names = [f"e{index}" for index in range(200)]
    model = galileo(f"T 200of200 {' '.join(names)};" + " ".join(f"{name} lambda=1;" for name in names))
    (result,) = faultloom.solve(model, "mttf", settings=faultloom.Settings(method="statespace"))
    assert result.min == exactly(sum(1 / count for count in range(1, 201)))
    assert result.states <= 202
