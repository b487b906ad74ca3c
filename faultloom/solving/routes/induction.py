"""The route for encounters: backward induction on the geometry that all advisories share."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

from faultloom.backends.encounter.dynamics import Dynamics
from faultloom.backends.encounter.induction import induction, rounding_error
from faultloom.backends.estimates import Estimate
from faultloom.metamodels.encounter import Encounter
from faultloom.solving.catalogue import COLLISION, ENCOUNTER_COST
from faultloom.solving.measure import Question
from faultloom.solving.results import Result, result_of
from faultloom.solving.routes.route import Route, Task, the_backend_is_native
from faultloom.transforms.encounter_to_core import seconds_to_go


class Induction(Route[Encounter]):
    name = "induction"
    measures = (ENCOUNTER_COST, COLLISION)
    conditions = (the_backend_is_native,)

    def solve(self, task: Task[Encounter], questions: Sequence[Question]) -> dict[Question, Result]:
        seconds = {question: seconds_to_go(task.model, question.time) for question in questions}
        dynamics, results = Dynamics(task.model, task.settings.max_states), {}
        for measure in dict.fromkeys(question.measure for question in questions):
            asked = {question: horizon for question, horizon in seconds.items() if question.measure is measure}
            only, steps = measure is COLLISION, max(asked.values()) + 1
            sides = [
                [value for value, _ in islice(induction(dynamics, worst=worst, collisions_only=only), steps)]
                for worst in (False, True)
            ]
            for question, horizon in asked.items():
                error = rounding_error(dynamics, horizon, collisions_only=only)
                loose = any(0 < task.settings.tolerance * abs(side[horizon]) < error for side in sides)
                notes = (f"{question} is so small that the bound on rounding exceeds the tolerance",) * loose
                extremes = (Estimate(side[horizon], error, dynamics.states) for side in sides)
                results[question] = result_of(question, self.name, *extremes, notes=notes)
        return results


ROUTE = Induction()
