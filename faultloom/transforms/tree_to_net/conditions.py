"""When a gate counts as failed, and which failures the restrictions forbid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from faultloom.metamodels.core.expressions import TRUE, Expr, Op, all_of, any_of, apply, as_number, negation, total
from faultloom.metamodels.graphs import depth_first
from faultloom.metamodels.tree.elements import BasicEvent, Tally
from faultloom.metamodels.tree.gates import And, Gate, Not, Or, Pand, PriorityGate, Restriction, Seq, Spare, Vote, Xor
from faultloom.metamodels.tree.maintenance import RepairBox
from faultloom.transforms.net_builder import marked
from faultloom.transforms.tree_to_net.scope import TreeScope


def failure_condition(gate: Gate, net: TreeScope, inputs: Sequence[Expr] | None = None) -> Expr:
    """Whether the gate is failed once it has seen these states of its inputs (default: the present ones)."""
    down = list(map(net.down, gate.inputs) if inputs is None else inputs)
    match gate:
        case And():
            return all_of(map(net.wholly, gate.inputs, down))
        case Or():
            return any_of(down)
        case Vote():
            return apply(Op.GE, total(map(net.count, gate.inputs, down)), gate.k)
        case Not():
            return negation(down[0])
        case Xor():
            return apply(Op.EQ, apply(Op.MOD, total(map(as_number, down)), 2), 1)
        case Spare():
            return all_of(
                any_of([state, taken(unit, gate, net)]) for unit, state in zip(gate.inputs, down, strict=True)
            )
        case PriorityGate():
            return all_of([*(down if isinstance(gate, Pand) else down[:1]), *_in_order(gate, net, down)])
    raise NotImplementedError(type(gate))


def ordered_pairs(gate: PriorityGate) -> list[tuple[str, str]]:
    """Each input with one that must not fail before it."""
    first, *others = gate.inputs
    return list(pairwise(gate.inputs)) if isinstance(gate, Pand) else [(first, other) for other in others]


def _in_order(gate: PriorityGate, net: TreeScope, down: Sequence[Expr]) -> Iterator[Expr]:
    yield from (negation(marked(place)) for place in net.any(gate.id, "blocked"))
    for later, state in zip(gate.inputs[1:], down[1:], strict=True):
        yield from (negation(marked(place)) for place in net.any(gate.id, "too early", later))
        yield from (any_of([marked(place), negation(state)]) for place in net.any(gate.id, "ready for", later))


def taken(unit: str, gate: Spare, net: TreeScope) -> Expr:
    """Whether a rival of the gate uses the unit."""
    rivals = [rival for rival in net.modules.claimants[unit] if rival.id != gate.id]
    return any_of(marked(net.get(rival.id, "uses", unit)) for rival in rivals)


def tally_count(tally: Tally, net: TreeScope) -> Expr:
    return total(net.count(name, net.down(name)) for name in tally.inputs)


def may_wear(event: str, net: TreeScope) -> Expr:
    """Whether no repair box has frozen the event."""
    boxes = [user for user in net.tree.users[event] if isinstance(user, RepairBox) and event in user.events]
    return all_of(negation(marked(net.get(box.id, "busy"))) for box in boxes if box.freeze)


def may_fail(node: str, net: TreeScope) -> Expr:
    """Whether the node's failure, once it has propagated, would break no restriction."""
    if node not in net.restricted:
        return may_wear(node, net)
    tree = net.tree
    upward, _ = depth_first(
        [node],
        lambda name: (user.id for user in tree.users[name] if isinstance(user, Gate) and user.id in net.restricted),
    )
    after: dict[str, Expr] = {node: TRUE}
    for name in reversed(upward[:-1]):
        gate = tree.by_id[name]
        assert isinstance(gate, Gate)
        inputs = [after[child] if child in after else net.down(child) for child in gate.inputs]
        after[name] = any_of([failure_condition(gate, net, inputs), net.held(name)])
    breaches = [
        all_of([negation(net.down(name)), state, _out_of_turn(restriction, name, after, net)])
        for name, state in after.items()
        for restriction in tree.users[name]
        if isinstance(restriction, Restriction)
    ]
    return all_of([may_wear(node, net), *map(negation, breaches)])


def _out_of_turn(restriction: Restriction, member: str, after: dict[str, Expr], net: TreeScope) -> Expr:
    def state(name: str) -> Expr:
        return after[name] if name in after else net.down(name)

    if not isinstance(restriction, Seq):
        return any_of(state(other) for other in restriction.inputs if other != member)
    earlier = restriction.inputs[: restriction.inputs.index(member)]
    seen = net.down if restriction.strict and isinstance(net.tree.by_id[member], BasicEvent) else state
    return negation(all_of(map(seen, earlier[-1:] if net.revocable.isdisjoint(earlier) else earlier)))
