"""Stochastic nets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import ZERO
from faultloom.metamodels.net.net import DelayedTransition, Net
from faultloom.metamodels.settings import Settings
from faultloom.solving.catalogue import COMPOSED, CUMULATIVE, REWARD, TOKENS
from faultloom.solving.kinds.kind import Kind
from faultloom.solving.measure import Question
from faultloom.transforms.net_to_core import net_to_core
from faultloom.transforms.trace import Stage


class NetKind(Kind[Net]):
    noun = "a net"
    assumption = (
        "Immediate transitions fire before time passes. A fixed delay is forgotten when its transition is disabled."
    )

    def lower(self, model: Net, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        stage = net_to_core(model)
        if model.listed_order or sum(isinstance(each, DelayedTransition) for each in model.transitions) < 2:
            return [stage]
        assert isinstance(stage.model, System)
        return [replace(stage, model=replace(stage.model, unordered=True))]

    def usual(self, model: Net, times: Sequence[float]) -> list[Question]:
        asked = [(CUMULATIVE if times and reward.state == ZERO else REWARD, reward.id) for reward in model.rewards]
        asked = asked or [(TOKENS, place.id) for place in model.places]
        asked += [(COMPOSED, measure.id) for measure in model.measures if times]  # a total has no long run
        dates: Sequence[float | None] = times or [None]
        return [Question(measure, time, subject) for measure, subject in asked for time in dates]

    def picture(self, model: Net) -> Net:
        return model


KIND = NetKind()
