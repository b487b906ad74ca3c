"""Don't-care propagation: a node that can no longer matter is marked failed, so that its futures become one."""

from __future__ import annotations

from faultloom.metamodels.core.expressions import FALSE, TRUE, Expr, Op, all_of, any_of, apply, const, negation
from faultloom.metamodels.model import Element
from faultloom.metamodels.tree.common_cause import Shock
from faultloom.metamodels.tree.elements import BasicEvent, Dependency, HouseEvent, Node, Tally
from faultloom.metamodels.tree.facts import acts_on_inputs, reads
from faultloom.metamodels.tree.gates import Gate, Spare
from faultloom.metamodels.tree.maintenance import Inspection
from faultloom.transforms.engine import TranslationRule
from faultloom.transforms.net_builder import Firing, emptied, marked
from faultloom.transforms.tree_to_net.scope import FAILED, Band, TreeScope, stays_failed


def _done_with(user: Element, node: Node, net: TreeScope) -> Expr:
    """Whether nothing that the node does from now on can change what this user does."""
    if isinstance(user, Gate) and stays_failed(user, net) and (user.passive or isinstance(user, Spare)):
        return any_of([net.failed(user.id), *map(marked, net.any(user.id, "blocked"))])
    if isinstance(user, Shock):
        return TRUE
    if isinstance(user, Dependency):
        if user.trigger != node.id:
            return TRUE
        if net.revocable.isdisjoint(user.dependents):
            return all_of(net.wholly(name, net.down(name)) for name in user.dependents)
    if isinstance(user, Tally) and net.revocable.isdisjoint(user.inputs):
        return apply(Op.GE, net.tally(user), user.enough)
    if isinstance(user, Inspection) and isinstance(node, BasicEvent):
        return const(not user.renews_all and not node.maintenance_cost)
    return FALSE


def _unneeded(node: Node, net: TreeScope) -> Expr:
    if node.id == net.tree.top or not stays_failed(node, net):
        return FALSE
    return all_of(_done_with(user, node, net) for user in net.tree.users[node.id])


def _has_no_side_effects(gate: Spare, net: TreeScope) -> Expr:
    """A spare gate also matters through the units that it activates, and those that it keeps from its rivals."""
    tree, pool = net.tree, net.modules.pool(gate.id)
    for unit in (unit for name in pool for unit in tree.by_id[name].references):
        readers = [user for user in tree.users[unit] if unit in reads(user)]
        if unit == tree.top or unit not in net.sealed or not all(isinstance(user, Spare) for user in readers):
            return FALSE
    gone = all_of(net.down(unit) for unit in gate.inputs if len(net.modules.claimants[unit]) > 1)
    rivals = [rival for name in pool if name != gate.id and isinstance(rival := tree.by_id[name], Spare)]
    return any_of([gone, all_of(any_of([net.failed(rival.id), _unneeded(rival, net)]) for rival in rivals)])


class DontCare(TranslationRule[Node, TreeScope]):
    """A node whose users are all settled for good is marked failed, and its other places are emptied."""

    pattern = Node

    def produce(self, node: Node, net: TreeScope) -> None:
        idle = FALSE if isinstance(node, HouseEvent) else _unneeded(node, net)
        if acts_on_inputs(node) and idle != FALSE:
            idle = all_of([idle, _has_no_side_effects(node, net)]) if isinstance(node, Spare) else FALSE
        if idle != FALSE:
            failed, kept = net.get(node.id, FAILED), net.any(node.id, "active")
            firing = Firing(
                when=all_of([negation(net.wholly(node.id, net.failed(node.id))), idle]),
                take=emptied(place for place in net.owned(node.id) if place not in kept),
                give=[(failed, const(net.size(node.id)))],
            )
            net.immediate(node, "no longer matters", net.turn(Band.DONT_CARE), firing)
