"""The measures of nets and automata: `tokens:`, `reward:`, `cumulative:` and `average:`, and functions of them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr, Op, Sort, Var, apply, bind, substitute
from faultloom.metamodels.core.queries import Cumulative, Direction, Instant, LongRunMean, LongRunReward, Side, Value
from faultloom.metamodels.diagnostics import ModelError, suggestion
from faultloom.metamodels.net.net import REWARD_MEASURES, ImmediateTransition, Net
from faultloom.solving.results import Question

T = TypeVar("T")


def reward_formula(system: System, question: Question, direction: Direction | None) -> Expr:
    time = question.time
    if question.head not in REWARD_MEASURES:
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


def composed_formula(net: Net, system: System, question: Question, direction: Direction) -> Expr:
    """A composed measure, in terms of the queries for its operands."""
    # Each operand has its own best choices, so a function of their extremes is not the function's extreme.
    groups = {fired.choice for fired in net.transitions if isinstance(fired, ImmediateTransition)}
    resolved = direction if len(groups) < 2 else None
    needed = {question.measure}
    for measure in reversed(net.measures):
        needed.update(measure.references if measure.id in needed else ())
    formulas: dict[Expr, Expr] = {
        Var(name, Sort.REAL): reward_formula(system, Question(name, question.time), resolved)
        for name in sorted(needed)
        if ":" in name
    }
    for measure in (measure for measure in net.measures if measure.id in needed):
        formulas[Var(measure.id, Sort.REAL)] = substitute(bind(measure.value, net.parameters), formulas)
    return formulas[Var(question.measure, Sort.REAL)]


def _named(system: System, question: Question, what: str, known: Mapping[str, T]) -> T:
    if question.subject not in known:
        hint = suggestion(question.subject, known, f"it has: {', '.join(list(known)[:20]) or 'none'}")
        raise ModelError.of(f"unknown-{what}", f"the model has no {what} '{question.subject}'", hint, system.span)
    return known[question.subject]
