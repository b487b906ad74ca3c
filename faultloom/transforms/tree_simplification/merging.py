"""Rules that merge elements, after Junges et al., "Fault Trees on a Diet"."""

from __future__ import annotations

import math
from dataclasses import replace

from faultloom.metamodels.graphs import reachable
from faultloom.metamodels.tree.elements import BasicEvent, FailureDependency
from faultloom.metamodels.tree.facts import reads
from faultloom.metamodels.tree.gates import And, Gate, Or, Spare, Vote
from faultloom.metamodels.tree.laws import Erlang
from faultloom.transforms.rewriting import Edit, Simplification
from faultloom.transforms.tree_simplification.workspace import TreeWorkspace, redirected


def needs_one_or_all(vote: Vote, work: TreeWorkspace) -> bool:
    return vote.k in (1, len(vote.inputs))


class VoteAsPlainGate(Simplification[Vote, TreeWorkspace]):
    """1-of-n is an OR, and n-of-n an AND. Each step removes a vote."""

    pattern = Vote
    conditions = (needs_one_or_all,)

    def produce(self, vote: Vote, work: TreeWorkspace) -> Edit:
        return Edit(update=[(Or if vote.k == 1 else And)(id=vote.id, span=vote.span, inputs=vote.inputs)])


def _absorbable(parent: Gate, name: str, work: TreeWorkspace) -> bool:
    child = work.by_id[name]
    alike = type(child) is type(parent) or (isinstance(child, And | Or) and len(child.inputs) == 1)
    return alike and work.user_count(name) == 1


def has_a_like_input_of_its_own(gate: Gate, work: TreeWorkspace) -> bool:
    return any(_absorbable(gate, name, work) for name in gate.inputs)


class AbsorbNested(Simplification[And | Or, TreeWorkspace]):
    """or(a, or(b, c)) becomes or(a, b, c), and likewise for AND. Each step deletes a gate."""

    pattern = (And, Or)
    conditions = (has_a_like_input_of_its_own,)

    def produce(self, gate: And | Or, work: TreeWorkspace) -> Edit:
        inputs: dict[str, None] = {}
        absorbed: dict[str, str] = {}
        pending = list(reversed(gate.inputs))
        while pending:
            name = pending.pop()
            if not _absorbable(gate, name, work):
                inputs[name] = None
            elif name not in absorbed:
                absorbed[name] = gate.id
                pending.extend(reversed(work.by_id[name].references))
        return Edit(update=[replace(gate, inputs=tuple(inputs))], absorb=absorbed)


def _mergeable(gate: Or, work: TreeWorkspace) -> list[tuple[BasicEvent, float]]:
    """The largest set of the gate's own plain exponential events that are dormant alike, with their rates."""
    groups: dict[float, list[tuple[BasicEvent, float]]] = {}
    for name in dict.fromkeys(gate.inputs):
        event = work.by_id[name]
        if not isinstance(event, BasicEvent) or not isinstance(event.law, Erlang) or work.user_count(name) > 1:
            continue
        if event == BasicEvent(id=name, law=Erlang(event.law.rate), dormancy=event.dormancy):
            dormancy = event.dormancy if work.modules.can_be_dormant(gate.id) else 1.0
            groups.setdefault(dormancy, []).append((event, event.law.rate))
    return max(groups.values(), key=len, default=[])


def has_plain_exponential_events(gate: Or, work: TreeWorkspace) -> bool:
    return len(_mergeable(gate, work)) > 1


class AddRates(Simplification[Or, TreeWorkspace]):
    """Exponential events that only one OR reads become one event with the sum of their rates. Each step deletes one."""

    pattern = Or
    conditions = (has_plain_exponential_events,)

    def produce(self, gate: Or, work: TreeWorkspace) -> Edit:
        events = _mergeable(gate, work)
        first = events[0][0]
        merged = replace(first, law=Erlang(math.fsum(rate for _, rate in events)))
        others = dict.fromkeys((event.id for event, _ in events[1:]), first.id)
        return Edit(update=[merged, redirected(gate, dict.fromkeys(others, ()))], absorb=others)


def _plain_dependents(dependency: FailureDependency, work: TreeWorkspace) -> list[str]:
    """The dependents for which "fails when the trigger does" is all there is to say."""
    if (
        dependency.probability != 1
        or dependency.trigger in work.revocable
        or work.modules.holds_together(dependency.trigger)
    ):
        return []
    below_trigger = reachable([dependency.trigger], lambda name: work.by_id[name].references)
    return [
        name
        for name in dependency.dependents
        if name not in work.anchors
        and name not in work.revocable
        and name not in below_trigger
        and not work.modules.holds_together(name)
        and all(_follows_state(user, name) for user in work.users(name))
        and not work.judges.above(name)
    ]


def _follows_state(user: object, name: str) -> bool:
    if isinstance(user, FailureDependency):
        return name not in reads(user) or name not in user.dependents
    return isinstance(user, Gate) and not isinstance(user, Spare)


def has_plain_dependents(dependency: FailureDependency, work: TreeWorkspace) -> bool:
    return bool(_plain_dependents(dependency, work))


class DependencyAsOr(Simplification[FailureDependency, TreeWorkspace]):
    """Where order and repair play no part, a dependent is read as or(itself, trigger). Each step removes one."""

    pattern = FailureDependency
    conditions = (has_plain_dependents,)

    def produce(self, dependency: FailureDependency, work: TreeWorkspace) -> Edit:
        name = _plain_dependents(dependency, work)[0]
        either = Or(
            id=work.fresh(f"{name}_or_{dependency.trigger}"), span=dependency.span, inputs=(name, dependency.trigger)
        )
        readers = [redirected(user, {name: (either.id,)}) for user in work.users(name) if name in reads(user)]
        rest = redirected(dependency, {name: ()})
        if rest.dependents:
            return Edit(update=[either, *readers, rest])
        return Edit(update=[either, *readers], absorb={dependency.id: either.id})
