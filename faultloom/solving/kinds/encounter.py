"""Encounters, whose time is the number of seconds to go."""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.metamodels.encounter import Encounter
from faultloom.metamodels.settings import Settings
from faultloom.solving.catalogue import COLLISION, ENCOUNTER_COST
from faultloom.solving.kinds.kind import Kind
from faultloom.solving.measure import Question
from faultloom.transforms.encounter_to_core import encounter_to_core
from faultloom.transforms.trace import Stage

USUAL_SECONDS = 50


class EncounterKind(Kind[Encounter]):
    noun = "an encounter"
    assumption = "This is an open research model in the style of ACAS X. It says nothing about the certified system."

    def lower(self, model: Encounter, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        return [encounter_to_core(model)]

    def usual(self, model: Encounter, times: Sequence[float]) -> list[Question]:
        return [Question(each, time) for each in (ENCOUNTER_COST, COLLISION) for time in times or [USUAL_SECONDS]]

    def counts_steps(self, model: Encounter) -> bool:
        return True


KIND = EncounterKind()
