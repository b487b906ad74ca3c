"""Models that were read straight into the core, from JANI or PRISM."""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.settings import Settings
from faultloom.solving.catalogue import STATES
from faultloom.solving.kinds.kind import Kind
from faultloom.solving.measure import Question
from faultloom.transforms.trace import Stage


class AutomataKind(Kind[System]):
    noun = "a Markov model"
    assumption = "The model is closed: no action waits for an environment, and immediate moves come before time passes."

    def lower(self, model: System, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        return []

    def usual(self, model: System, times: Sequence[float]) -> list[Question]:
        return [Question(STATES)]

    def properties(self, model: System) -> list[str]:
        return [*(named.name for named in model.properties), *model.unreadable]

    def counts_steps(self, model: System) -> bool:
        return model.type.discrete


KIND = AutomataKind()
