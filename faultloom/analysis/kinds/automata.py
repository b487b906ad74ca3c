"""Models that were read straight into the core, from JANI or PRISM."""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.analysis.kinds import Kind
from faultloom.analysis.results import Question
from faultloom.analysis.reward_measures import reward_formula
from faultloom.metamodels.automata import System
from faultloom.metamodels.expressions import Expr
from faultloom.metamodels.queries import Direction
from faultloom.metamodels.settings import Settings
from faultloom.transforms.trace import Stage


class AutomataKind(Kind[System]):
    def lower(self, model: System, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        return []

    def usual_questions(self, model: System, times: Sequence[float]) -> list[Question]:
        return [Question("states")]

    def formula(self, model: System, system: System, question: Question, direction: Direction) -> Expr:
        return reward_formula(system, question, direction)


KIND = AutomataKind()
