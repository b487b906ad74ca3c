"""Exact answers for static trees, by BDDs. `docs/static-analysis.md` says what each measure means."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress

from faultloom.backends.event_laws import never_recovers
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.event_tree import TopCandidates
from faultloom.metamodels.tree.fault_tree import FaultTree, Not, Xor
from faultloom.solving.results import Question, Result
from faultloom.solving.routes.bdd.static_tree import StaticTree, result


def is_static_only(question: Question) -> bool:
    """Whether no other route has this measure."""
    whole_names = ("probability", "cutsets", "sequences")
    return question.measure in whole_names or question.head in ("importance", "sequence")


def answer(tree: FaultTree, questions: Iterable[Question], settings: Settings) -> dict[Question, Result]:
    """Answers or refuses each static-only question, and answers the others that are a static probability.

    The tree's common-cause groups must have been expanded.
    """
    asked = [each for each in questions if is_static_only(each) or each.measure in ("unreliability", "unavailability")]
    results: dict[Question, Result] = {}
    if about_sequences := [question for question in asked if question.head in ("sequence", "sequences")]:
        from faultloom.solving.routes.bdd.sequences import Sequences

        sequences = Sequences(tree, settings)
        results = {question: sequences.answer(question) for question in about_sequences}
    about_top = [question for question in asked if question not in results]
    if not about_top:
        return results
    for candidates in tree.all(TopCandidates):
        raise candidates.refusal()
    try:
        static = StaticTree(tree, tree.top, settings)
    except Unsupported:
        if any(map(is_static_only, about_top)):
            raise
        return results
    return results | _probabilities(static, about_top) | _cut_sets(static, about_top) | _importance(static, about_top)


def _probabilities(static: StaticTree, questions: list[Question]) -> dict[Question, Result]:
    stays_failed = all(map(never_recovers, static.events)) and not any(isinstance(n, Not | Xor) for n in static.nodes)
    results = {}
    for question in questions:
        if question.measure == "probability":
            results[question] = result(question, *static.probability(static.chances(question.time)), static.settings)
        elif question.measure == "unavailability" or (question.measure == "unreliability" and stays_failed):
            with suppress(Unsupported):  # another route may know the law
                chances = static.chances(math.inf if question.time is None else question.time)
                results[question] = result(question, *static.probability(chances), static.settings)
    return results


def _cut_sets(static: StaticTree, questions: list[Question]) -> dict[Question, Result]:
    from faultloom.solving.routes.bdd.cut_sets import cut_sets_result

    return {question: cut_sets_result(static, question) for question in questions if question.measure == "cutsets"}


def _importance(static: StaticTree, questions: list[Question]) -> dict[Question, Result]:
    results: dict[Question, Result] = {}
    asked = [question for question in questions if question.head == "importance"]
    for time in dict.fromkeys(question.time for question in asked):
        from faultloom.solving.routes.bdd.importance import Importance

        importance = Importance(static, time)
        results |= {question: importance.answer(question) for question in asked if question.time == time}
    return results
