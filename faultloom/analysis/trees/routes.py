"""Which short cut answers which question about a fault tree. What none answers takes the plain rule route."""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.analysis.results import Question, Result
from faultloom.analysis.trees.measures import refuse_unless_known
from faultloom.analysis.trees.passes import prepared, simplified
from faultloom.metamodels.fault_tree import BasicEvent, FaultTree
from faultloom.metamodels.laws import Erlang, FixedProbability, HyperErlang
from faultloom.metamodels.settings import Settings

FEW_EVENTS = 5  # up to this many, one state space is quicker than taking the tree apart


def short_cuts(model: FaultTree, questions: Sequence[Question], settings: Settings) -> dict[Question, Result]:
    for question in questions:
        refuse_unless_known(model, question)
    tree, _ = prepared(model, settings)
    found: dict[Question, Result] = {}
    if settings.method in ("auto", "bdd"):
        from faultloom.analysis import static

        found |= static.answer(tree, questions, settings)
    rest = [question for question in questions if question not in found]
    if rest and settings.method == "auto" and settings.uses("modules") and _worth_taking_apart(tree):
        from faultloom.analysis.trees import modular

        found |= modular.answer(simplified(tree, settings), rest, settings)
    return found


def _worth_taking_apart(tree: FaultTree) -> bool:
    events = tree.all(BasicEvent)
    return len(events) > FEW_EVENTS or not all(
        isinstance(e.law, Erlang | HyperErlang | FixedProbability) for e in events
    )
