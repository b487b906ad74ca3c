"""The measures of nets and automata: `tokens:`, `reward:`, `cumulative:` and `average:`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from faultloom.analysis.results import Question
from faultloom.metamodels.automata import System
from faultloom.metamodels.diagnostics import ModelError, suggestion
from faultloom.metamodels.expressions import Expr, Op, apply
from faultloom.metamodels.queries import Cumulative, Direction, Instant, LongRunMean, LongRunReward, Side, Value

T = TypeVar("T")
HEADS = ("tokens", "reward", "cumulative", "average")


def reward_formula(system: System, question: Question, direction: Direction) -> Expr:
    time = question.time
    if question.head not in HEADS:
        forms = "use tokens:PLACE, reward:NAME, cumulative:NAME, average:NAME or states, or ask a --property"
        raise ModelError.of("unknown-measure", f"this model has no measure '{question.measure}'", forms, system.span)
    if question.head == "tokens":
        marking = _named(system, question, "place", {variable.id: variable.ref for variable in system.variables})
        if time is None:
            return Value(LongRunMean(value=marking), direction)
        return Value(Instant(value=marking, time=time, side=Side.BEFORE), direction)
    reward = _named(system, question, "reward", {reward.id: reward for reward in system.rewards})
    if time is None:
        if question.head == "cumulative":
            raise ModelError.of("needs-time", f"{question.measure} needs a time", "add --time T", system.span)
        return Value(LongRunReward(reward=reward.id), direction)
    if question.head == "reward" or (question.head == "average" and time == 0):
        return Value(Instant(value=reward.state, time=time, side=Side.BEFORE), direction)
    earned = Value(Cumulative(reward=reward.id, time=time, side=Side.BEFORE), direction)
    return earned if question.head == "cumulative" else apply(Op.DIV, earned, time)


def _named(system: System, question: Question, what: str, known: Mapping[str, T]) -> T:
    if question.subject not in known:
        hint = suggestion(question.subject, known, f"it has: {', '.join(list(known)[:20]) or 'none'}")
        raise ModelError.of(f"unknown-{what}", f"the model has no {what} '{question.subject}'", hint, system.span)
    return known[question.subject]
