"""What differs between kinds of model: their rules, their measures and their short cuts."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from typing import Any, Generic, TypeVar

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr
from faultloom.metamodels.core.queries import Direction
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Settings
from faultloom.runtime.entry_points import installed
from faultloom.solving.results import Question, Result
from faultloom.transforms.trace import Stage, Translation

M = TypeVar("M", bound=Model)


class Kind(ABC, Generic[M]):
    """The module of this package that is named after a model's `kind` has an instance called `KIND`."""

    @abstractmethod
    def lower(self, model: M, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        """The passes from the model to the core. They may drop what the questions, if any, do not need."""

    @abstractmethod
    def usual_questions(self, model: M, times: Sequence[float]) -> list[Question]:
        """What to answer when no measure is named."""

    @abstractmethod
    def formula(self, model: M, system: System, question: Question, direction: Direction) -> Expr:
        """The question as a property of the core; refused if the model has no such measure."""

    def batches(self, model: M, questions: Sequence[Question], settings: Settings) -> list[list[Question]]:
        """The questions in groups that one translation of the model serves."""
        return [list(questions)] if questions else []

    def notes(self, model: M, question: Question, settings: Settings) -> Iterable[str]:
        """What the reader of an answer must know, whichever route gave it."""
        return ()

    def short_cuts(self, model: M, questions: Sequence[Question], settings: Settings) -> Mapping[Question, Result]:
        """The answers that another route gives. The rest go through the core's state space."""
        return {}


def kind_of(model: Model) -> Kind[Any]:
    if not type(model).__module__.startswith("faultloom.") and model.kind in installed("rules"):
        from faultloom.solving.kinds.added import AddedKind

        return AddedKind(import_module(installed("rules")[model.kind]).translate)
    kind: Kind[Any] = import_module(f"{__name__}.{model.kind.replace('-', '_')}").KIND
    return kind


def lowered(model: Model, questions: Sequence[Question], settings: Settings) -> Translation:
    """The whole way from a model to the core."""
    stages = [Stage("as read", model), *kind_of(model).lower(model, questions, settings)]
    if settings.erlang is not None:
        from faultloom.transforms.core.erlang_delays import erlang_delays

        stages.append(erlang_delays(Translation(tuple(stages)).system, settings.erlang))
    return Translation(tuple(stages))
