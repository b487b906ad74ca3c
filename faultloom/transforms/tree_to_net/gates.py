"""The subnets of static and priority gates."""

from __future__ import annotations

from faultloom.metamodels.core.expressions import Expr, Var, all_of, any_of, negation
from faultloom.metamodels.tree.gates import And, Gate, Not, Or, Pand, Por, PriorityGate, Vote, Xor
from faultloom.transforms.engine import TranslationRule, unless
from faultloom.transforms.net_builder import Firing, marked
from faultloom.transforms.tree_to_net.conditions import failure_condition, ordered_pairs
from faultloom.transforms.tree_to_net.scope import FAILED, TreeScope, stays_failed


def settles_for_good(gate: PriorityGate, net: TreeScope) -> bool:
    return stays_failed(gate, net) and not gate.strict


def _set(gate: Gate, role: str, place: Var, when: Expr, net: TreeScope, subject: str | None = None) -> None:
    firing = Firing(when=all_of([negation(marked(place)), when]), give=[place])
    net.immediate(gate, role, net.gate_turn(gate), firing, subject)


def _output(gate: Gate, net: TreeScope) -> None:
    failed, condition = net.get(gate.id, FAILED), failure_condition(gate, net)
    _set(gate, "fails", failed, condition, net)
    if not stays_failed(gate, net):
        net.immediate(gate, "recovers", net.gate_turn(gate), Firing(when=negation(condition), take=[failed]))


class StaticOutput(TranslationRule[Gate, TreeScope]):
    """A static gate is marked when its inputs say so, and unmarked again if they can recover."""

    pattern = (And, Or, Vote, Not, Xor)

    def declare(self, gate: Gate, net: TreeScope) -> None:
        net.place(gate, FAILED)

    def produce(self, gate: Gate, net: TreeScope) -> None:
        _output(gate, net)


class LatchingPriority(TranslationRule[PriorityGate, TreeScope]):
    """A PAND or POR over unrepairable inputs is blocked for ever by the first failure out of order."""

    pattern = (Pand, Por)
    conditions = (settles_for_good,)

    def declare(self, gate: PriorityGate, net: TreeScope) -> None:
        net.place(gate, FAILED)
        net.place(gate, "blocked")

    def produce(self, gate: PriorityGate, net: TreeScope) -> None:
        early = any_of(all_of([net.down(later), negation(net.down(first))]) for first, later in ordered_pairs(gate))
        _set(gate, "is blocked", net.get(gate.id, "blocked"), all_of([negation(net.failed(gate.id)), early]), net)
        _output(gate, net)


class PairwisePriority(TranslationRule[PriorityGate, TreeScope]):
    """A strict or repairable PAND or POR remembers, for each pair of inputs, whose present failure came first."""

    pattern = (Pand, Por)
    conditions = (unless(settles_for_good),)

    @staticmethod
    def _role(gate: PriorityGate) -> str:
        return "ready for" if gate.strict else "too early"

    def declare(self, gate: PriorityGate, net: TreeScope) -> None:
        net.place(gate, FAILED)
        for later in gate.inputs[1:]:
            net.place(gate, self._role(gate), later)

    def produce(self, gate: PriorityGate, net: TreeScope) -> None:
        open_outcome = [negation(net.failed(gate.id))] if stays_failed(gate, net) else []
        for first, later in ordered_pairs(gate):
            # A tie leaves the place empty: a strict gate needs it marked, and any other needs it empty.
            leader, follower = (first, later) if gate.strict else (later, first)
            memory = net.get(gate.id, self._role(gate), later)
            leads = all_of([*open_outcome, net.down(leader), negation(net.down(follower))])
            _set(gate, "notes the order of", memory, leads, net, later)
            if leader in net.revocable:
                firing = Firing(when=negation(net.down(leader)), take=[memory])
                net.immediate(gate, "forgets the order of", net.gate_turn(gate), firing, later)
        _output(gate, net)


RULES = (StaticOutput(), LatchingPriority(), PairwisePriority())
