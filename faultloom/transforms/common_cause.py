"""Common-cause groups become independent events: `[A]` fails A alone, and `[A B]` fails A and B together."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from faultloom.metamodels.common_cause import CommonCauseGroup
from faultloom.metamodels.diagnostics import Diagnostic, LimitExceeded, Unsupported, raise_errors
from faultloom.metamodels.event_tree import EventTree, TopCandidates
from faultloom.metamodels.fault_tree import BasicEvent, FaultTree, HouseEvent, Or, Pand, Por, Spare, StaticGate, Tally
from faultloom.metamodels.graphs import reachable
from faultloom.metamodels.laws import FixedProbability
from faultloom.metamodels.model import Element
from faultloom.metamodels.settings import Settings
from faultloom.transforms.engine import Scope, TranslationRule, apply_rules
from faultloom.transforms.trace import Stage

MAX_CAUSES = 100_000  # in one group; they double with each member


class _TreeScope(Scope):
    def __init__(self, tree: FaultTree) -> None:
        super().__init__()
        self.tree = tree
        self.elements = {each.id: each for each in tree.elements if not isinstance(each, CommonCauseGroup)}
        for element in tree.elements:
            self.fresh(element.id)


class CommonCauses(TranslationRule[CommonCauseGroup, _TreeScope]):
    """Each member becomes an OR of its causes, which share out the probability of its law."""

    pattern = CommonCauseGroup

    def produce(self, group: CommonCauseGroup, scope: _TreeScope) -> None:
        causes: dict[str, list[str]] = {member: [] for member in group.members}
        template = scope.tree.by_id[group.members[0]]
        assert isinstance(template, BasicEvent)
        for size, share in group.shares().items():
            for members in combinations(group.members, size):
                name = scope.fresh(f"[{' '.join(members)}]")
                scope.elements[name] = replace(_scaled(template, share), id=name, label="", span=group.span)
                scope.link(group.id, f"cause of {', '.join(members)}", name)
                for member in members:
                    causes[member].append(name)
        for member, inputs in causes.items():
            event = scope.tree.by_id[member]
            # Evidence about a member says nothing of the causes that it shares.
            gate = Or(id=member, label=event.label, span=event.span, inputs=tuple(inputs))
            known = member in scope.tree.failed
            scope.elements[member] = HouseEvent(id=member, span=event.span, state=True) if known else gate
            scope.link(group.id, f"member {member}", member)


def _scaled(event: BasicEvent, share: float) -> BasicEvent:
    if isinstance(event.law, FixedProbability):
        return replace(event, law=FixedProbability(event.law.probability * share))
    return replace(event, presence=event.presence * share)


def expand_common_causes(tree: FaultTree, settings: Settings) -> Stage:
    """A tree without groups. Without `settings.common_cause` they are dropped, and members fail independently."""
    groups = tree.all(CommonCauseGroup)
    if not groups:
        return Stage("common causes", tree)
    scope = _TreeScope(tree)
    if not settings.common_cause:
        return Stage("common causes left out", replace(tree, elements=tuple(scope.elements.values())))
    raise_errors(fault for group in groups for fault in _member_faults(tree, group))
    for group in groups:
        _require_expandable(tree, group)
    apply_rules([CommonCauses()], groups, scope)
    failed = tuple(name for name in tree.failed if scope.elements.get(name) is tree.by_id[name])
    expanded = replace(tree, elements=tuple(scope.elements.values()), failed=failed)
    return Stage("common causes", expanded, tuple(scope.links))


def _member_faults(tree: FaultTree, group: CommonCauseGroup) -> Iterator[Diagnostic]:
    first = tree.by_id[group.members[0]]
    for name in group.members:
        member = tree.by_id[name]
        if not isinstance(member, BasicEvent):
            yield group.fault("bad-group", f"'{name}' in group '{group.id}' is not a basic event", "list only events")
        elif replace(member, id=first.id) != first:
            message = f"'{name}' and '{first.id}' are in the group '{group.id}' but have different laws"
            yield group.fault("bad-group", message, "give all members the same values")
        if sum(isinstance(user, CommonCauseGroup) for user in tree.users[name]) > 1:
            yield group.fault("bad-group", f"'{name}' is in more than one common-cause group", "keep it in one")


def _require_expandable(tree: FaultTree, group: CommonCauseGroup) -> None:
    if sum(math.comb(len(group.members), size) for size in group.shares()) > MAX_CAUSES:
        message = f"common-cause group '{group.id}' has more than the limit of {MAX_CAUSES:,} causes"
        raise LimitExceeded([group.fault("group-too-large", message, "use fewer levels, or the beta-factor model")])
    readers = (StaticGate, Pand, Por, CommonCauseGroup, EventTree, TopCandidates, Tally)
    above = reachable(group.members, lambda name: (user.id for user in tree.users[name]))
    acting: list[Element] = [
        user for name in group.members for user in tree.users[name] if not isinstance(user, readers)
    ]
    for element in acting + [tree.by_id[name] for name in above if isinstance(tree.by_id[name], Spare)]:
        message = f"'{element.id}' acts on members of the common-cause group '{group.id}', whose causes are shared"
        raise Unsupported([element.fault("unsupported", message, "model the common cause as a dependency")])
