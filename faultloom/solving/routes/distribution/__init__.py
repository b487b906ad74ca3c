"""The route for lifetimes that are measured or not exponential, and for agents. See `docs/lifetimes.md`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.tree.event_tree import TopCandidates
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.lifetimes import Agent, is_measured, unfitted_events
from faultloom.solving.catalogue import AVERAGE_UNAVAILABILITY, MTTF, PROBABILITY, UNAVAILABILITY, UNRELIABILITY
from faultloom.solving.measure import Question
from faultloom.solving.results import Result
from faultloom.solving.routes.route import Preference, Route, Task, reason, the_backend_is_native


def a_lifetime_has_no_phases(task: Task[FaultTree], question: Question) -> Iterator[Diagnostic]:
    if not task.once(is_measured) and not task.once(unfitted_events):
        yield reason("it gives only bounds, and no lifetime here needs it")


def a_probability_is_of_a_static_tree(task: Task[FaultTree], question: Question) -> Iterator[Diagnostic]:
    if question.measure is PROBABILITY and (question.time is None or not task.model.is_static):
        yield reason("it gives the probability only of a static tree, at a time", "ask for unreliability")


def the_top_events_date_follows_from_lifetimes(task: Task[FaultTree], question: Question) -> list[Diagnostic]:
    from faultloom.backends.distributions.expressions import Expressions

    return [each.refusal() for each in task.model.all(TopCandidates)] or task.once(Expressions).obstacles[:1]


def no_agent_acts_before_a_first_failure(task: Task[FaultTree], question: Question) -> Iterator[Diagnostic]:
    time = math.inf if question.time is None else question.time
    for agent in task.model.all(Agent) if question.measure.first_failure else ():
        if agent.dates and min(agent.dates) <= time * (1 + 1e-9):
            message = f"it concerns the first failure, which is not computed once agent '{agent.id}' acts"
            hint = f"ask for unavailability or average-unavailability, or for a time before {min(agent.dates):g}"
            yield agent.fault("first-failure", message, hint)


class Distribution(Route[FaultTree]):
    name = "distribution"
    measures = (UNRELIABILITY, UNAVAILABILITY, AVERAGE_UNAVAILABILITY, MTTF, PROBABILITY)
    conditions = (
        the_backend_is_native,
        Preference(a_lifetime_has_no_phases),
        a_probability_is_of_a_static_tree,
        the_top_events_date_follows_from_lifetimes,
        no_agent_acts_before_a_first_failure,
    )

    def solve(self, task: Task[FaultTree], questions: Sequence[Question]) -> dict[Question, Result]:
        from faultloom.solving.routes.distribution.bounds import answers

        return answers(task.model, questions, task.settings)


ROUTE = Distribution()
