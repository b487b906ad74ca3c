"""What a common-cause group splits for each question, and what the reader must know of that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from faultloom.metamodels.naming_checks import listed
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.common_cause import CommonCauseGroup, constant_rate
from faultloom.metamodels.tree.fault_tree import BasicEvent, FaultTree
from faultloom.metamodels.tree.laws import FixedProbability
from faultloom.solving.results import Question


def is_static_measure(question: Question) -> bool:
    return question.head in ("probability", "cutsets", "importance", "sequence", "sequences")


def _first_members(tree: FaultTree) -> dict[str, BasicEvent]:
    groups = tree.all(CommonCauseGroup)
    return {group.id: event for group in groups if isinstance(event := tree.by_id[group.members[0]], BasicEvent)}


def by_common_cause_split(tree: FaultTree, questions: Sequence[Question], settings: Settings) -> list[list[Question]]:
    """The questions in batches that one expansion of the groups serves."""
    differ = settings.common_cause and any(constant_rate(event) is not None for event in _first_members(tree).values())
    batches: dict[bool, list[Question]] = {}
    for question in questions:
        batches.setdefault(differ and is_static_measure(question), []).append(question)
    return list(batches.values())


def common_cause_notes(tree: FaultTree, question: Question, settings: Settings) -> Iterator[str]:
    members = _first_members(tree)
    timed = [name for name, event in members.items() if not isinstance(event.law, FixedProbability)]
    rateless = [name for name, event in members.items() if constant_rate(event) is None]
    if not settings.common_cause:
        yield from [f"the common causes of {listed(members)} are LEFT OUT"] * bool(members)
    elif is_static_measure(question):
        if timed and question.time is not None:
            yield f"the common causes of {listed(timed)} split the probability at the mission time, as in Open-PSA"
    elif rateless:
        yield (
            f"the members of {listed(rateless)} have no constant rate, so their causes split a probability: whether a "
            "cause can act is drawn once, and a member may never fail"
        )
