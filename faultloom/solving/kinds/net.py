"""Stochastic nets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import ZERO, Expr
from faultloom.metamodels.core.queries import Direction
from faultloom.metamodels.core.unordered import UnorderedSystem
from faultloom.metamodels.diagnostics import ModelError, suggestion
from faultloom.metamodels.naming_checks import listed
from faultloom.metamodels.net.net import REWARD_MEASURES, DelayedTransition, Net
from faultloom.metamodels.settings import Settings
from faultloom.solving.kinds import Kind
from faultloom.solving.results import Question
from faultloom.solving.reward_measures import composed_formula, reward_formula
from faultloom.transforms.net_to_core import net_to_core
from faultloom.transforms.trace import Stage


class NetKind(Kind[Net]):
    def lower(self, model: Net, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        stage = net_to_core(model)
        if model.listed_order or sum(isinstance(each, DelayedTransition) for each in model.transitions) < 2:
            return [stage]
        assert isinstance(stage.model, System)
        return [replace(stage, model=UnorderedSystem.of(stage.model))]

    def usual_questions(self, model: Net, times: Sequence[float]) -> list[Question]:
        measures = [
            f"{'cumulative' if times and reward.state == ZERO else 'reward'}:{reward.id}" for reward in model.rewards
        ] or [f"tokens:{place.id}" for place in model.places]
        measures += [measure.id for measure in model.measures if times]  # a total has no long run
        dates: Sequence[float | None] = times or [None]
        return [Question(measure, time) for measure in measures for time in dates]

    def formula(self, model: Net, system: System, question: Question, direction: Direction) -> Expr:
        composed = [measure.id for measure in model.measures]
        if question.measure in composed:
            return composed_formula(model, system, question, direction)
        if composed and question.head not in REWARD_MEASURES:
            hint = suggestion(question.measure, composed, f"use {listed(composed)}, reward:NAME or tokens:PLACE")
            raise ModelError.of("unknown-measure", f"this model has no measure '{question.measure}'", hint, model.span)
        return reward_formula(system, question, direction)


KIND = NetKind()
