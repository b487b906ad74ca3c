"""Closed forms, small tails, agents, fits, and what the other routes make of measured lifetimes."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import integrate, stats
from support.paths import EXAMPLES
from support.trees import exactly, galileo, span, tree

import faultloom
from faultloom import Settings
from faultloom.backends.distributions.convolution import convolved
from faultloom.cli import main
from faultloom.metamodels.tree.lifetimes import Agent
from faultloom.workflows.optimising.replacements import best_dates

REJUVENATED = tree("""
gates: {T: {and: [a, b]}}
events: {a: {lifetime: {1: 0.2, 3: 0.3, 6: 0.5}}, b: {lifetime: {2: 0.5, 5: 0.5}}}
agents: {crew: {at: [4], replaces: [a]}}
""")


def one(model, measure, time=(), **settings):
    return faultloom.solve(model, measure, time, settings=Settings(**settings))[0]


def assert_encloses(result, expected, width):
    assert result.min == result.max
    assert abs(result.min - expected) <= result.error <= width / 2 * result.min


def test_weibull_laws_under_dynamic_gates():
    events = "A shape=2 rate=10; B shape=1.5 rate=8 dorm=0.5;"
    first, second = stats.weibull_min(2, scale=10), stats.weibull_min(1.5, scale=8)
    spare = integrate.quad(lambda a: first.pdf(a) * second.cdf(9 - a / 2), 0, 9)[0]
    assert_encloses(one(galileo(f"T wsp A B; {events}"), "unreliability", 9, width=1e-4), spare, 1e-4)
    pand = integrate.quad(lambda b: first.cdf(b) * second.pdf(b), 0, 9)[0]
    assert_encloses(one(galileo(f"T pand A B; {events}"), "unreliability", 9, width=1e-4), pand, 1e-4)
    assert one(galileo(f"T pand A B; {events}"), "mttf").min == math.inf


def test_mean_times_of_static_and_spare_gates():
    static = galileo("T or A B; A shape=2 rate=10; B shape=2 rate=10;")
    assert_encloses(one(static, "mttf", width=1e-4), 10 / math.sqrt(2) * math.gamma(1.5), 1e-4)
    spare = galileo("T csp A B; A mean=1 stddev=0.5; B shape=2 rate=10 dorm=0;")
    assert_encloses(one(spare, "mttf", width=1e-3), math.exp(1.125) + 10 * math.gamma(1.5), 1e-3)


def test_a_tiny_probability_keeps_its_digits_through_two_convolutions():
    model = galileo("T csp A B C; A lambda=1e-7; B lambda=1e-7 dorm=0; C lambda=1e-7 dorm=0;")
    assert_encloses(one(model, "unreliability", 1, method="distribution", width=1e-3), stats.gamma(3).cdf(1e-7), 1e-3)


def test_the_fft_keeps_early_terms():
    terms = np.arange(1.0, 20_001) ** 8
    low, high = convolved(terms, terms).ends
    for index in (0, 50, 3000, 19_999):
        expected = sum((k + 1) ** 8 * (index - k + 1) ** 8 for k in range(index + 1))
        assert low[index] <= expected <= high[index] <= low[index] * (1 + 1e-6)


def test_long_tables_of_whole_hours_are_convolved_exactly():
    table = json.dumps(dict.fromkeys(range(1, 2001), 1 / 2000))
    model = tree(
        f"gates: {{T: {{spare: [a, b, c]}}}}\nevents: {{a: &e {{lifetime: {table}, dormancy: 0}}, b: *e, c: *e}}"
    )
    assert_encloses(one(model, "unreliability", 1500), math.comb(1500, 3) / 2000**3, 1e-8)


def test_bounds_are_marked_when_they_miss_the_tolerance():
    result = one(galileo("T pand A B; A shape=2 rate=10; B lambda=1;"), "unreliability", 9, bins=8)
    (row,) = result.details["bounds"]
    assert (row["lower"], row["upper"]) == exactly((result.min - result.error, result.min + result.error))
    assert not row["within_tolerance"]
    assert "WIDER" in result.notes[0]


def test_a_dependent_follows_its_trigger_unless_lifetimes_are_measured():
    gates = "gates: {T: {pand: [a, b], strict: true}}\ndependencies: {d: {trigger: a, fails: [b]}}\n"
    rates = tree(gates + "events: {a: {rate: 1}, b: {rate: 0}}")
    assert_encloses(one(rates, "unreliability", 1, method="distribution", width=1e-3), 1 - math.exp(-1), 1e-3)
    measured = tree(gates + "events: {a: {lifetime: {1: 0.5, 2: 0.5}}, b: {rate: 0}}")
    assert span(measured, "unreliability", 5) == span(measured, "unreliability", 5, fit=4) == (0, 0)
    assert span(faultloom.with_failed(measured, "a"), "unreliability", 5) == (0, 0)


def test_mean_unavailability_with_an_agent():
    downtime = 0.2 * 0.5 + 0.5 * 0.5 + 0.2 * 1  # in the hours from 2, 3 and 5
    assert one(REJUVENATED, "average-unavailability", 6).min == exactly(downtime / 6)


def test_evidence_lasts_until_the_part_is_replaced():
    results = faultloom.solve(faultloom.with_failed(REJUVENATED, "a"), "unavailability", [3, 4, 5])
    assert [result.min for result in results] == exactly([0.5, 0, 0.2])


@pytest.mark.parametrize(
    ("measure", "settings"),
    [
        *((measure, {}) for measure in ("unreliability", "mttf", "probability", "importance", "failures", "cost")),
        *(("unavailability", {"method": method}) for method in ("bdd", "statespace")),
        ("unavailability", {"fit": 3, "method": "statespace"}),
    ],
)
def test_no_route_ignores_an_agent(measure, settings):
    with pytest.raises(faultloom.Unsupported):
        one(REJUVENATED, measure, 5, **settings)


def test_a_spare_that_outlasts_its_replaced_primary_is_refused():
    model = tree("""
gates: {T: {spare: [a, b]}}
events: {a: {lifetime: {1: 1}}, b: {lifetime: {1: 1}, dormancy: 0}}
agents: {crew: {at: 4, replaces: a}}
""")
    with pytest.raises(faultloom.Unsupported, match="'b'"):
        one(model, "unavailability", 5)


def test_a_tied_race_for_a_spare_is_exact_if_the_winner_does_not_matter():
    text = """
gates: {T: {%s: [one, two]}, one: {spare: [a, s]}, two: {spare: [b, s]}}
events: {a: {lifetime: {1: 1}}, b: {lifetime: {1: 0.5, 2: 0.5}}, s: {lifetime: {3: 1}, dormancy: 0}}
"""
    assert one(tree(text % "and"), "mttf").min == exactly(4)
    assert one(tree(text % "or"), "mttf").min == exactly(1.5)
    ordered = one(tree(text % "pand"), "unreliability", 9)
    assert (ordered.min, ordered.error) == exactly((0.25, 0.25))


def test_export_needs_a_fit_and_states_its_error(caplog):
    model = tree("""
gates: {T: {and: [a, b]}, order: {seq: [a, b]}}
events: {a: {weibull: {shape: 2, scale: 10}}, b: {lognormal: {mu: 2, sigma: 0.4}}}
""")
    with pytest.raises(faultloom.Unsupported, match=r"(?s)'a'.*--fit"):
        faultloom.emit(model, "jani")
    assert faultloom.emit(model, "jani", settings=Settings(fit=12))[".jani"]
    assert "APPROXIMATED" in caplog.text
    fitted = one(model, "unreliability", 15, fit=12)
    errors = [float(note.split("at most ")[1].split()[0]) for note in fitted.notes]
    assert abs(fitted.min - one(model, "unreliability", 15, width=1e-4).min) <= sum(errors) < 0.05


def test_the_dates_of_one_agent_are_the_best_on_the_grid():
    def downtime(dates):
        elements = [replace(e, dates=dates) if isinstance(e, Agent) else e for e in REJUVENATED.elements]
        return one(replace(REJUVENATED, elements=tuple(elements)), "average-unavailability", 10).min

    schedule = best_dates(REJUVENATED, 10, budget=2, steps=10)
    assert schedule.result.min == exactly(min(map(downtime, itertools.combinations(range(1, 10), 2))))


def test_optimise_shares_a_budget_between_agents():
    path = EXAMPLES / "rejuvenation.yaml"
    arguments = ["optimise", str(path), "--time", "4000", "--steps", "8", "--width", "0.01", "--json"]
    found = json.loads(CliRunner().invoke(main, arguments).stdout)
    assert sum(agent["cost"] for agent in found["agents"]) <= found["budget"] == 6
    assert found["best"]["max"] < found["before"]["min"] / 2


def test_closed_forms_and_modules_come_before_discretisation():
    mixed = galileo("T or W P; P pand A B; W shape=2 rate=10; A lambda=1; B lambda=1;")
    result = one(mixed, "unreliability", 1)
    assert (result.method, result.min) == ("modular", exactly(1 - math.exp(-0.01) * (1 - math.expm1(-1) ** 2 / 2)))
    negated = tree("gates: {T: {not: a}}\nevents: {a: {lifetime: {1: 0.25, 2: 0.75}}}")
    assert one(negated, "unavailability", 1).min == exactly(0.75)
