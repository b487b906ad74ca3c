"""Fault trees: their way to the core, their measures, and the choice of route."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr
from faultloom.metamodels.core.queries import Direction
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.solving.kinds import Kind
from faultloom.solving.results import Question, Result
from faultloom.solving.trees.common_causes import by_common_cause_split, common_cause_notes
from faultloom.solving.trees.measures import tree_formula, usual_questions
from faultloom.solving.trees.passes import prepared, to_core
from faultloom.solving.trees.routes import short_cuts
from faultloom.transforms.trace import Stage


class FaultTreeKind(Kind[FaultTree]):
    def lower(self, model: FaultTree, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        tree, stages = prepared(model, settings, questions)
        return [*stages, *to_core(tree, {question.head for question in questions}, settings)]

    def usual_questions(self, model: FaultTree, times: Sequence[float]) -> list[Question]:
        return usual_questions(model, times)

    def formula(self, model: FaultTree, system: System, question: Question, direction: Direction) -> Expr:
        return tree_formula(model, system, question, direction)

    def batches(self, model: FaultTree, questions: Sequence[Question], settings: Settings) -> list[list[Question]]:
        return by_common_cause_split(model, questions, settings)

    def notes(self, model: FaultTree, question: Question, settings: Settings) -> Iterable[str]:
        return common_cause_notes(model, question, settings)

    def short_cuts(
        self, model: FaultTree, questions: Sequence[Question], settings: Settings
    ) -> Mapping[Question, Result]:
        return short_cuts(model, questions, settings)


KIND = FaultTreeKind()
