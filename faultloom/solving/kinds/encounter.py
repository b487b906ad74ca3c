"""Encounters: the cost and the probability of a near collision, with so many seconds to go."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import islice

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr
from faultloom.metamodels.core.queries import Cumulative, Direction, Instant, Value
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError
from faultloom.metamodels.encounter import Encounter
from faultloom.metamodels.settings import Settings
from faultloom.solving.kinds import Kind
from faultloom.solving.results import Question, Result
from faultloom.transforms.encounter_to_core import COST, NMAC_LABEL, encounter_to_core, steps_of
from faultloom.transforms.trace import Stage

MEASURES = ("cost", "collision")
USUAL_SECONDS = 50
MAX_SECONDS = 10_000


def seconds_of(model: Encounter, question: Question) -> int:
    if question.measure not in MEASURES:
        message = f"an encounter has no measure '{question.measure}'"
        raise ModelError.of("unknown-measure", message, "use cost, collision or states", model.span)
    if question.time is None or question.time != int(question.time):
        raise ModelError.of(
            "needs-time", "an encounter needs a whole number of seconds to go", "add --time T", model.span
        )
    if question.time > MAX_SECONDS:
        raise LimitExceeded.of("too-long", f"the limit is {MAX_SECONDS} seconds to go", "ask for fewer", model.span)
    return int(question.time)


class EncounterKind(Kind[Encounter]):
    def lower(self, model: Encounter, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        return [encounter_to_core(model)]

    def usual_questions(self, model: Encounter, times: Sequence[float]) -> list[Question]:
        return [Question(measure, time) for measure in MEASURES for time in times or [USUAL_SECONDS]]

    def formula(self, model: Encounter, system: System, question: Question, direction: Direction) -> Expr:
        steps = steps_of(seconds_of(model, question))
        if question.measure == "cost":
            return Value(Cumulative(reward=COST, time=steps), direction)
        return Value(Instant(value=system.labels[NMAC_LABEL], time=steps), direction)

    def short_cuts(
        self, model: Encounter, questions: Sequence[Question], settings: Settings
    ) -> Mapping[Question, Result]:
        if settings.method != "auto":
            return {}
        from faultloom.backends.encounter.dynamics import Dynamics
        from faultloom.backends.encounter.induction import induction, rounding_error

        seconds = {question: seconds_of(model, question) for question in questions}
        dynamics, results = Dynamics(model, settings.max_states), {}
        for measure in dict.fromkeys(question.measure for question in questions):
            asked = {question: horizon for question, horizon in seconds.items() if question.measure == measure}
            only = measure == "collision"
            least, most = (
                [
                    value
                    for value, _ in islice(
                        induction(dynamics, worst=worst, collisions_only=only), max(asked.values()) + 1
                    )
                ]
                for worst in (False, True)
            )
            for question, horizon in asked.items():
                error = rounding_error(dynamics, horizon, collisions_only=only)
                loose = any(0 < settings.tolerance * abs(side[horizon]) < error for side in (least, most))
                results[question] = Result(
                    measure=measure,
                    time=question.time,
                    min=least[horizon],
                    max=most[horizon],
                    error=error,
                    method="induction",
                    states=dynamics.states,
                    notes=(f"{question} is so small that the bound on rounding exceeds the tolerance",) * loose,
                )
        return results


KIND = EncounterKind()
