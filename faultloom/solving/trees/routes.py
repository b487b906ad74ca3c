"""Which short cut answers which question about a fault tree. What none answers takes the plain rule route."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.facts import revocable_nodes
from faultloom.metamodels.tree.fault_tree import BasicEvent, FaultTree
from faultloom.metamodels.tree.laws import Erlang, FixedProbability, HyperErlang
from faultloom.metamodels.tree.lifetimes import is_measured
from faultloom.solving.results import Question, Result
from faultloom.solving.routes.distribution.selection import MEASURES, unfitted_events
from faultloom.solving.trees.measures import is_static, refuse_unless_known
from faultloom.solving.trees.passes import prepared, simplified

Route = Callable[[FaultTree, Sequence[Question], Settings], dict[Question, Result]]
FEW_EVENTS = 5  # up to this many, one state space is quicker than taking the tree apart


def short_cuts(model: FaultTree, questions: Sequence[Question], settings: Settings) -> dict[Question, Result]:
    for question in questions:
        refuse_unless_known(model, question)
    tree, _ = prepared(model, replace(settings, fit=None), questions)
    if settings.fit and unfitted_events(tree):
        return _with_fitted_laws(tree, questions, settings.fit, replace(settings, fit=None))
    found: dict[Question, Result] = {}
    for route in _routes(tree, settings):
        if rest := [question for question in questions if question not in found]:
            found |= route(tree, rest, settings)
    return found


def _routes(tree: FaultTree, settings: Settings) -> list[Route]:
    """In the order to try them."""
    if settings.method != "auto":
        named: dict[str, list[Route]] = {"bdd": [_by_bdd], "distribution": [_by_distributions]}
        return named.get(settings.method, [])
    if is_measured(tree):  # simplification and modules know neither agents nor shared dates
        return [_by_bdd] if is_static(tree) and revocable_nodes(tree) else [_by_distributions, _by_bdd]
    routes: list[Route] = (
        [_by_bdd, _by_modules] if settings.uses("modules") and _worth_taking_apart(tree) else [_by_bdd]
    )
    return [*routes, _by_distributions] if unfitted_events(tree) else routes


def _by_bdd(tree: FaultTree, questions: Sequence[Question], settings: Settings) -> dict[Question, Result]:
    from faultloom.solving.routes import bdd as static

    return static.answer(tree, questions, settings)


def _by_modules(tree: FaultTree, questions: Sequence[Question], settings: Settings) -> dict[Question, Result]:
    from faultloom.solving.routes.modular import answers as modular

    try:
        return modular.answer(simplified(tree, settings), questions, settings)
    except Unsupported as refusal:
        if any(cause.code != "needs-fit" for cause in refusal.diagnostics):
            raise
        return {}


def _with_fitted_laws(
    tree: FaultTree, questions: Sequence[Question], phases: int, settings: Settings
) -> dict[Question, Result]:
    """Whichever route solves the fitted tree, each result says how far the fits are off."""
    from faultloom.solving.fitting import fit_notes, fitted_stage
    from faultloom.solving.planner import answer  # which needs this module

    notes = fit_notes(tree, phases)
    results = answer(fitted_stage(tree, phases).model, questions, settings)
    return {q: replace(result, notes=(*result.notes, *notes)) for q, result in zip(questions, results, strict=True)}


def _by_distributions(tree: FaultTree, questions: Sequence[Question], settings: Settings) -> dict[Question, Result]:
    from faultloom.solving.routes.distribution import bounds as route

    asked = [
        question
        for question in questions
        if question.measure in MEASURES
        and (question.measure != "probability" or (question.time is not None and is_static(tree)))
    ]
    return route.answer(tree, asked, settings) if asked else {}


def _worth_taking_apart(tree: FaultTree) -> bool:
    events = tree.all(BasicEvent)
    return len(events) > FEW_EVENTS or not all(
        isinstance(e.law, Erlang | HyperErlang | FixedProbability) for e in events
    )
