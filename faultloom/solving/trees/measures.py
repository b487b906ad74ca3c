"""A fault tree's measures as properties of its core."""

from __future__ import annotations

import math
from collections.abc import Sequence

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr, Op, apply
from faultloom.metamodels.core.queries import (
    Cumulative,
    Direction,
    Instant,
    LongRunMean,
    LongRunReward,
    Query,
    Reach,
    TimeUntil,
    Value,
    Window,
)
from faultloom.metamodels.diagnostics import ModelError, Unsupported, suggestion
from faultloom.metamodels.tree.event_tree import EventTree, TopCandidates
from faultloom.metamodels.tree.facts import is_repairable, revocable_nodes
from faultloom.metamodels.tree.fault_tree import BasicEvent, Dependency, FaultTree, Gate, Restriction, StaticGate
from faultloom.metamodels.tree.laws import Erlang, FixedProbability, HyperErlang
from faultloom.metamodels.tree.lifetimes import Agent, Measured
from faultloom.metamodels.tree.maintenance import Inspection, Service
from faultloom.solving.results import Question
from faultloom.transforms.tree_to_net import COST_CAUSES, TOP_LABEL

STATIC_ONLY = ("cutsets", "importance", "sequences", "sequence")
COSTS = ("cost", *(f"cost:{cause}" for cause in COST_CAUSES))
MEASURES = (
    "unreliability",
    "mttf",
    "unavailability",
    "average-unavailability",
    "failures",
    "mtbf",
    "probability",
    *COSTS,
    "cutsets",
    "importance",
    "sequences",
    "states",
)


def is_static(tree: FaultTree) -> bool:
    """Whether the top event is a Boolean function of independent events."""
    return not any(
        isinstance(element, Gate | Dependency | Restriction | Service) and not isinstance(element, StaticGate)
        for element in tree.elements
    )


def has_costs(tree: FaultTree) -> bool:
    events = any(event.repair_cost or event.maintenance_cost for event in tree.all(BasicEvent))
    return bool(events or tree.downtime_cost or any(inspection.cost for inspection in tree.all(Inspection)))


def usual_questions(tree: FaultTree, times: Sequence[float]) -> list[Question]:
    events = tree.all(BasicEvent)
    dates: Sequence[float | None] = times or [None]
    if tree.all(EventTree):
        return [Question("sequences", time) for time in dates]
    if tree.all(Agent):
        measures = ("unavailability", "average-unavailability") if times else ("unavailability",)
        return [Question(measure, time) for measure in measures for time in dates]
    if laws := [event.law for event in events if isinstance(event.law, Measured)]:
        is_censored = any(by == math.inf for law in laws for _, by, _ in law.ranges)
        mean = [] if is_censored and times else [Question("mttf")]
        return [*(Question("unreliability", time) for time in times), *mean]
    markovian = all(isinstance(event.law, Erlang | HyperErlang | FixedProbability) for event in events)
    timeless = all(isinstance(event.law, FixedProbability) for event in events)
    if is_static(tree) and (not markovian or (timeless and not any(event.repair_rate for event in events))):
        return [*(Question("probability", time) for time in (dates if timeless else times)), Question("cutsets")]
    questions = [*(Question("unreliability", time) for time in times), Question("mttf")]
    if any(is_repairable(tree, event) for event in events):
        questions += [*(Question("unavailability", time) for time in [*times, None]), Question("mtbf")]
    return questions + [Question(cost) for cost in COSTS if has_costs(tree)]


def refuse_unless_known(tree: FaultTree, question: Question) -> None:
    if question.measure not in MEASURES and question.head not in STATIC_ONLY:
        hint = suggestion(question.measure, MEASURES, f"its measures are {', '.join(MEASURES)}")
        raise ModelError.of("unknown-measure", f"a fault tree has no measure '{question.measure}'", hint, tree.span)
    if question.head not in ("sequences", "sequence"):
        for candidates in tree.all(TopCandidates):
            raise candidates.refusal()


def tree_formula(tree: FaultTree, system: System, question: Question, direction: Direction | None) -> Expr:
    refuse_unless_known(tree, question)
    measure, time = question.measure, question.time
    if question.head in (*STATIC_ONLY, "states"):
        message = f"{question.head} is no property of a Markov model"
        raise Unsupported.of("static-measure", message, "use the native backend with --method auto", tree.span)
    if measure == "mtbf":
        opposite = direction and direction.opposite
        return apply(Op.DIV, 1, Value(LongRunReward(reward="failures"), opposite))
    if measure == "average-unavailability" and time:
        return apply(Op.DIV, Value(Cumulative(reward="down", time=time), direction), time)
    return Value(_query(tree, system, question), direction)


def _query(tree: FaultTree, system: System, question: Question) -> Query:
    measure, time, top = question.measure, question.time, system.labels[TOP_LABEL]
    if measure == "mttf":
        return TimeUntil(goal=top)
    if measure == "failures" or measure in COSTS:
        reward = measure if any(known.id == measure for known in system.rewards) else "cost"  # which is then 0
        return LongRunReward(reward=reward) if time is None else Cumulative(reward=reward, time=time)
    if measure == "probability":
        time = _mission_time(tree, time)
    if measure == "unreliability" or tree.top not in revocable_nodes(tree):
        return Reach(goal=top, windows=() if time is None else (Window(upper=time),))
    return LongRunMean(value=top) if time is None else Instant(value=top, time=time)


def _mission_time(tree: FaultTree, time: float | None) -> float:
    if not is_static(tree):
        message = "'probability' is a measure of static trees"
        raise Unsupported.of("static-measure", message, "ask for unreliability or unavailability", tree.span)
    timed = next((event for event in tree.all(BasicEvent) if not isinstance(event.law, FixedProbability)), None)
    if time is None and timed:
        raise ModelError.of(
            "needs-time", f"the probability of '{timed.id}' depends on time", "add --time T", timed.span
        )
    return time or 0.0
