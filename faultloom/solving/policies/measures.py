"""The dependability measures of a model in steps, as properties of its core."""

from __future__ import annotations

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr, Op, apply
from faultloom.metamodels.core.queries import (
    Cumulative,
    Direction,
    Instant,
    LongRunMean,
    LongRunReward,
    Reach,
    TimeUntil,
    Value,
    Window,
)
from faultloom.metamodels.decision.mdpn import COST, DOWN, FAILED
from faultloom.metamodels.diagnostics import ModelError, suggestion
from faultloom.solving.results import Question

MEASURES = ("unavailability", "unreliability", "average-unavailability", "cost", "mttf")


def refuse_part_steps(question: Question) -> None:
    if question.time is not None and question.time != int(question.time):
        message = f"time counts steps in this model, and {question.time:g} is not a whole number"
        raise ModelError.of("bad-time", message, "give a whole number of steps")


def step_formula(system: System, question: Question, direction: Direction) -> Expr:
    measure, time = question.measure, question.time
    if measure not in MEASURES:
        hint = suggestion(measure, MEASURES, f"its measures are {', '.join(MEASURES)} and states")
        raise ModelError.of("unknown-measure", f"this model has no measure '{measure}'", hint, system.span)
    refuse_part_steps(question)
    if measure == "cost":
        if not any(reward.id == COST for reward in system.rewards):
            raise ModelError.of("unknown-reward", f"the net has no reward '{COST}'", "add it", system.span)
        return Value(LongRunReward(reward=COST) if time is None else Cumulative(reward=COST, time=time), direction)
    if FAILED not in system.labels:
        hint = f"add 'labels: {{{FAILED}: CONDITION}}'"
        raise ModelError.of("no-top", f"{measure} needs to know when the system has failed", hint, system.span)
    top = system.labels[FAILED]
    if measure == "mttf":
        return Value(TimeUntil(goal=top), direction)
    if measure == "unreliability":
        return Value(Reach(goal=top, windows=() if time is None else (Window(upper=time),)), direction)
    if measure == "average-unavailability" and time:
        return apply(Op.DIV, Value(Cumulative(reward=DOWN, time=time), direction), time)
    return Value(LongRunMean(value=top) if time is None else Instant(value=top, time=time), direction)
