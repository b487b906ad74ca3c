"""Stochastic nets."""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.analysis.kinds import Kind
from faultloom.analysis.results import Question
from faultloom.analysis.reward_measures import reward_formula
from faultloom.metamodels.automata import System
from faultloom.metamodels.expressions import ZERO, Expr
from faultloom.metamodels.net import Net
from faultloom.metamodels.queries import Direction
from faultloom.metamodels.settings import Settings
from faultloom.transforms.net_to_core import net_to_core
from faultloom.transforms.trace import Stage


class NetKind(Kind[Net]):
    def lower(self, model: Net, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        return [net_to_core(model)]

    def usual_questions(self, model: Net, times: Sequence[float]) -> list[Question]:
        measures = [
            f"{'cumulative' if times and reward.state == ZERO else 'reward'}:{reward.id}" for reward in model.rewards
        ] or [f"tokens:{place.id}" for place in model.places]
        dates: Sequence[float | None] = times or [None]
        return [Question(measure, time) for measure in measures for time in dates]

    def formula(self, model: Net, system: System, question: Question, direction: Direction) -> Expr:
        return reward_formula(system, question, direction)


KIND = NetKind()
