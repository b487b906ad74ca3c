"""Markov decision Petri nets."""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr
from faultloom.metamodels.core.queries import Direction, Instant, LongRunMean, Value
from faultloom.metamodels.decision.mdpn import FAILED, Mdpn
from faultloom.metamodels.settings import Settings
from faultloom.solving.kinds import Kind
from faultloom.solving.policies.measures import MEASURES, refuse_part_steps, step_formula
from faultloom.solving.results import Question
from faultloom.solving.reward_measures import reward_formula
from faultloom.transforms.mdpn_to_core import mdpn_to_core
from faultloom.transforms.mdpn_to_net import mdpn_to_net
from faultloom.transforms.trace import Stage


class MdpnKind(Kind[Mdpn]):
    def lower(self, model: Mdpn, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        """The untimed net is a side branch: the core is made from the MDPN."""
        return [mdpn_to_net(model), mdpn_to_core(model)]

    def usual_questions(self, model: Mdpn, times: Sequence[float]) -> list[Question]:
        measures = ["unavailability"] if FAILED in model.labels else []
        measures += [f"{'cumulative' if times else 'reward'}:{reward.id}" for reward in model.rewards]
        dates: Sequence[float | None] = times or [None]
        return [Question(name, time) for name in measures or [f"tokens:{p.id}" for p in model.places] for time in dates]

    def formula(self, model: Mdpn, system: System, question: Question, direction: Direction) -> Expr:
        if question.measure in MEASURES:
            return step_formula(system, question, direction)
        refuse_part_steps(question)
        if question.head == "tokens" and question.subject in system.formulas:
            tokens, time = system.formulas[question.subject], question.time
            return Value(LongRunMean(value=tokens) if time is None else Instant(value=tokens, time=time), direction)
        return reward_formula(system, question, direction)


KIND = MdpnKind()
