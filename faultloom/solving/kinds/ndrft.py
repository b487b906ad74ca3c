"""Fault trees with repair decisions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr
from faultloom.metamodels.core.queries import Direction
from faultloom.metamodels.decision.mdpn import Mdpn
from faultloom.metamodels.decision.ndrft import Ndrft, Penalty, StepEvent
from faultloom.metamodels.diagnostics import LimitExceeded
from faultloom.metamodels.settings import Settings
from faultloom.solving.kinds import Kind
from faultloom.solving.kinds.mdpn import KIND as MDPN
from faultloom.solving.planner import through_core
from faultloom.solving.policies.measures import step_formula
from faultloom.solving.results import Question, Result
from faultloom.transforms.ndrft_modules import replace_modules
from faultloom.transforms.ndrft_to_mdpn import ndrft_to_mdpn
from faultloom.transforms.trace import Stage

_LONGER_IS_BETTER = "for mttf, the best policy gives max and the worst gives min"


class NdrftKind(Kind[Ndrft]):
    def lower(self, model: Ndrft, questions: Sequence[Question], settings: Settings) -> list[Stage]:
        stages = [replace_modules(model)] if questions and settings.uses("modules") else []
        tree = stages[0].model if stages else model
        assert isinstance(tree, Ndrft)
        if questions or "all" in settings.without:  # it is about to be solved or counted
            _refuse_too_many_events(tree, settings)
        # Priorities leave every state and choice as it is, so only their own name switches them off.
        stages.append(ndrft_to_mdpn(tree, priorities="priorities" not in settings.without))
        assert isinstance(stages[-1].model, Mdpn)
        return [*stages, *MDPN.lower(stages[-1].model, questions, settings)]

    def usual_questions(self, model: Ndrft, times: Sequence[float]) -> list[Question]:
        priced = model.all(Penalty) or any(terms.start_cost or terms.step_cost for terms in model.repairs.values())
        dates: Sequence[float | None] = times or [None]
        measures = ["unreliability"] * bool(times) + ["unavailability"] + ["cost"] * bool(priced)
        return [Question(measure, time) for measure in measures for time in dates]

    def formula(self, model: Ndrft, system: System, question: Question, direction: Direction) -> Expr:
        return step_formula(system, question, direction)

    def short_cuts(self, model: Ndrft, questions: Sequence[Question], settings: Settings) -> Mapping[Question, Result]:
        if settings.method not in ("auto", "statespace"):
            return {}
        from faultloom.solving.policies.symmetry import by_symmetry

        found = by_symmetry(model, questions, settings) if settings.uses("symmetry") else {}
        for question in questions:
            if question.measure == "mttf":
                result = found.get(question) or through_core(model, [question], settings)[0]
                found[question] = replace(result, notes=(_LONGER_IS_BETTER,))
        return found


def _refuse_too_many_events(tree: Ndrft, settings: Settings) -> None:
    """Any set of events may fail in the first step, which shows the least number of states without exploring."""
    count = sum(0 < event.fprob[0] < 1 for event in tree.all(StepEvent))
    if 2**count > settings.max_states:
        message = f"{count} events make at least 2^{count} states, more than the limit of {settings.max_states}"
        raise LimitExceeded.of("too-many-states", message, "combine events, or raise --max-states", tree.span)


KIND = NdrftKind()
