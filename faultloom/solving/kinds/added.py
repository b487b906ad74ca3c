"""A kind of model from another package. Its rules give a model of a known kind, whose measures it then has."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr
from faultloom.metamodels.core.queries import Direction
from faultloom.metamodels.diagnostics import raise_errors
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Settings
from faultloom.solving.kinds import Kind, kind_of
from faultloom.solving.results import Question, Result
from faultloom.transforms.trace import Stage


class AddedKind(Kind[Model]):
    def __init__(self, translate: Callable[[Model], Stage]) -> None:
        self._translate = translate

    def lower(self, model: Model, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        stage = self._translate(model)
        return [stage, *kind_of(stage.model).lower(self._known(model), questions, settings)]

    def _known(self, model: Model) -> Model:
        known = self._translate(model).model
        raise_errors(known.check())
        return known

    def usual_questions(self, model: Model, times: Sequence[float]) -> list[Question]:
        return kind_of(known := self._known(model)).usual_questions(known, times)

    def formula(self, model: Model, system: System, question: Question, direction: Direction) -> Expr:
        return kind_of(known := self._known(model)).formula(known, system, question, direction)

    def short_cuts(self, model: Model, questions: Sequence[Question], settings: Settings) -> Mapping[Question, Result]:
        return kind_of(known := self._known(model)).short_cuts(known, questions, settings)
