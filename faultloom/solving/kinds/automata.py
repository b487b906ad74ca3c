"""Models that were read straight into the core, from JANI or PRISM."""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr
from faultloom.metamodels.core.queries import Direction
from faultloom.metamodels.settings import Settings
from faultloom.solving.kinds import Kind
from faultloom.solving.results import Question
from faultloom.solving.reward_measures import reward_formula
from faultloom.transforms.trace import Stage


class AutomataKind(Kind[System]):
    def lower(self, model: System, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        return []

    def usual_questions(self, model: System, times: Sequence[float]) -> list[Question]:
        return [Question("states")]

    def formula(self, model: System, system: System, question: Question, direction: Direction) -> Expr:
        return reward_formula(system, question, direction)


KIND = AutomataKind()
