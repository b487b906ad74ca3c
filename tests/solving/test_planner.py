"""The planner says which route it takes and why, and a new measure or route needs one place."""

import json
import math
from importlib import import_module

import pytest
from click.testing import CliRunner
from support.paths import EXAMPLES
from support.trees import exactly, galileo, tree

import faultloom
from faultloom.backends.estimates import Estimate
from faultloom.cli import main
from faultloom.metamodels.core.expressions import negation
from faultloom.metamodels.core.queries import Always, Window
from faultloom.solving import catalogue, planner
from faultloom.solving.measure import Measure, Unit
from faultloom.solving.results import result_of
from faultloom.solving.routes.route import Route, reason
from faultloom.workbench.outline import outline

PARTS = " ".join(f"{name} lambda=1 dorm=0 repair=REPAIR;" for name in "ABCDEF")
PLANT = "T or P Q; P wsp A B; Q and C D E F; " + PARTS
WEARING = "gates: {T: {spare: [a, b]}}\nevents: {a: {weibull: {shape: 2, scale: 1}, repair_rate: R}, b: {rate: 1}}"


def plant(repair):
    return galileo(PLANT.replace("REPAIR", str(repair)))


def verdicts(model, measure, time=(), **settings):
    return {each.method: each for each in faultloom.plan(model, measure, time, settings=faultloom.Settings(**settings))}


def test_each_route_that_declines_names_its_condition_and_the_element():
    found = verdicts(plant(2), "mttf")
    assert [name for name, each in found.items() if each.verdict == "chosen"] == ["statespace"]
    assert found["modular"].condition == "the parts combine for the measure"
    assert "'A' is repaired" in found["modular"].reasons[0].message
    assert "spare gate 'P'" in verdicts(plant(2), "unavailability")["bdd"].reasons[0].message


@pytest.mark.parametrize(
    ("model", "measure", "time", "method"),
    [
        (lambda: galileo("T or A B; A lambda=1; B lambda=2;"), "unreliability", 1, "bdd"),
        (lambda: plant(0), "mttf", (), "modular"),
        (lambda: plant(2), "mttf", (), "statespace"),
        (lambda: tree(WEARING.replace("R", "0")), "unreliability", 1, "distribution"),
        (lambda: faultloom.load(EXAMPLES / "encounter-small.yaml"), "collision", 3, "induction"),
    ],
)
def test_the_chosen_method_is_the_one_in_the_result_and_can_be_asked_for(model, measure, time, method):
    assert verdicts(model(), measure, time)[method].verdict == "chosen"
    (usual,) = faultloom.solve(model(), measure, time)
    (asked,) = faultloom.solve(model(), measure, time, settings=faultloom.Settings(method=method))
    assert (usual.method, asked.method, asked.min) == (method, method, usual.min)


def test_a_route_that_is_asked_for_drops_its_preferences_but_not_its_conditions():
    small = galileo("T or P C; P wsp A B; A lambda=1; B lambda=1 dorm=0; C lambda=1;")
    assert verdicts(small, "mttf")["modular"].verdict == "declined"
    (result,) = faultloom.solve(small, "mttf", settings=faultloom.Settings(method="modular"))
    assert (result.method, result.value) == ("modular", exactly(1 / 2 + 1 / 4))
    with pytest.raises(faultloom.Unsupported, match=r"(?s)'A' is repaired.*--method statespace"):
        faultloom.solve(plant(2), "mttf", settings=faultloom.Settings(method="modular"))


def test_a_refusal_gives_each_routes_reason_and_a_method_that_works():
    model = tree(WEARING.replace("R", "1"))
    with pytest.raises(faultloom.Unsupported) as refusal:
        faultloom.solve(model, "unreliability", 1)
    assert {"needs-fit", "no-distribution"} <= {each.code for each in refusal.value.diagnostics}
    assert "--method simulate" in refusal.value.diagnostics[0].hint
    settings = faultloom.Settings(method="simulate", runs=2000)
    assert 0 < faultloom.solve(model, "unreliability", 1, settings=settings)[0].value < 1


def test_explain_prints_the_routes_even_where_there_is_no_markov_model():
    words = ["explain", str(EXAMPLES / "rejuvenation.yaml"), "--measure", "unavailability", "--time", "100"]
    assert ["distribution", "chosen"] in [line.split() for line in CliRunner().invoke(main, words).stdout.splitlines()]
    routes = json.loads(CliRunner().invoke(main, [*words, "--json"]).stdout)["routes"]
    assert {each["method"]: each["verdict"] for each in routes}["statespace"] == "declined"


@pytest.fixture
def reliability():
    measure = Measure(
        name="reliability",
        title="Probability that the top event has not occurred",
        kinds=("fault-tree",),
        unit=Unit.PROBABILITY,
        formula=lambda asked: asked.value(
            Always(hold=negation(asked.system.labels["failed"]), window=Window(upper=asked.time))
        ),
    )
    catalogue.MEASURES.append(measure)
    yield measure
    catalogue.MEASURES.remove(measure)


def test_a_new_measure_is_one_entry_of_the_catalogue(reliability):
    model = galileo("T wsp A B; A lambda=1; B lambda=1 dorm=0;")
    assert faultloom.solve(model, "reliability", 2)[0].value == exactly(3 * math.exp(-2))
    (exported,) = faultloom.emit(model, "jani", "reliability", 2).values()
    assert faultloom.solve(faultloom.loads(exported), properties="reliability_min")[0].value == exactly(
        3 * math.exp(-2)
    )
    assert outline(model)["titles"]["reliability"] == reliability.title
    assert reliability.title in faultloom.report(model, "reliability", 2, cross_validate=False).html


def the_top_is_one_event(task, question):
    if task.model.by_id[task.model.top].references:
        yield reason(f"'{task.model.top}' is a gate")


class OneEvent(Route):
    name, measures, conditions = "one-event", (catalogue.MTTF,), (the_top_is_one_event,)

    def solve(self, task, questions):
        law = task.model.by_id[task.model.top].law
        return {question: result_of(question, self.name, Estimate(law.phases / law.rate)) for question in questions}


ROUTE = OneEvent()


def test_each_route_is_listed_under_its_own_name():
    assert [import_module(each.module).ROUTE.name for each in planner.ROUTES] == planner.methods()[1:]


def test_a_new_route_is_one_class(monkeypatch):
    monkeypatch.setattr(planner, "ROUTES", [planner.Listed("one-event", __name__, ("fault-tree",)), *planner.ROUTES])
    assert faultloom.solve(galileo("T lambda=4 phases=2;"), "mttf")[0].method == "one-event"
    assert verdicts(plant(0), "mttf")["one-event"].reasons[0].message == "'T' is a gate"


def test_static_and_timed_measures_of_common_causes_are_validated_and_exported_apart():
    model = tree(
        "gates: {T: {and: [a, b]}}\nevents: {a: {rate: 1}, b: {rate: 1}}\n"
        "common_causes: {cc: {members: [a, b], model: beta-factor, factors: [0.2]}}"
    )
    report = faultloom.validate(model, ["probability", "unreliability"], 1)
    assert report.passed and not report.unconfirmed
    (text,) = faultloom.emit(model, "jani", "probability", 1, warn=lambda warning: None).values()
    total = -math.expm1(-1)
    (exported,) = faultloom.solve(faultloom.loads(text), properties="probability_min")
    assert exported.value == exactly(1 - (1 - (0.8 * total) ** 2) * (1 - 0.2 * total))
    with pytest.raises(faultloom.Unsupported, match="one at a time"):
        faultloom.emit(model, "jani", ["probability", "unreliability"], 1)


def test_explain_shows_the_passes_that_a_target_needs():
    model = galileo("T pand A B; A lambda=1; B lambda=2;")
    rules = {to: {step.rule for step in faultloom.explain(model, to=to)} for to in ("jani", "prism", "pnml")}
    assert "remove_priorities" in rules["jani"] - rules["pnml"]
    assert "inline_immediates" in rules["prism"] - rules["jani"]


def test_a_preference_gives_way_where_nothing_else_applies():
    model = tree(
        "gates: {T: {or: [m]}, unused: {pand: [x, y]}}\n"
        "events: {m: {lifetime: {1: 0.3, 9: 0.7}}, x: {rate: 1}, y: {rate: 1}}"
    )
    assert verdicts(model, "probability", 2)["bdd"].verdict == "chosen"
    assert faultloom.solve(model, "probability", 2)[0].value == exactly(0.3)


def test_a_property_takes_the_state_space_whichever_short_cut_is_named():
    settings = faultloom.Settings(method="bdd")
    (result,) = faultloom.solve(galileo("T lambda=1;"), properties='P=? [F<=1 "failed"]', settings=settings)
    assert (result.method, result.value) == ("statespace", exactly(-math.expm1(-1)))
