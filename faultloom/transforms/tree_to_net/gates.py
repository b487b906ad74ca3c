"""The subnets of static and priority gates."""

from __future__ import annotations

from functools import partial
from typing import TypeVar

from faultloom.metamodels.core.expressions import Expr, Var, all_of, any_of, negation
from faultloom.metamodels.tree.gates import Gate, Pand, Por, PriorityGate, StaticGate
from faultloom.transforms.engine import TranslationRule, unless
from faultloom.transforms.net_builder import Firing, marked
from faultloom.transforms.tree_to_net.scope import FAILED, State, TreeScope, stays_failed

G = TypeVar("G", bound=Gate)


def settles_for_good(gate: PriorityGate, net: TreeScope) -> bool:
    return stays_failed(gate, net) and not gate.strict


def remember(gate: Gate, role: str, place: Var, when: Expr, net: TreeScope, subject: str | None = None) -> None:
    """Mark one of the gate's places as soon as something holds."""
    firing = Firing(when=all_of([negation(marked(place)), when]), give=[place])
    net.immediate(gate, role, net.gate_turn(gate), firing, subject)


class GateRule(TranslationRule[G, TreeScope]):
    """A gate is marked when its condition holds, and unmarked again if it can recover."""

    def condition(self, gate: G, net: TreeScope, down: State) -> Expr:
        """Whether the gate is failed once it has seen these states of its inputs. Add here what it remembers."""
        return net.condition(gate, down)

    def declare(self, gate: G, net: TreeScope) -> None:
        net.place(gate, FAILED)
        net.outlooks[gate.id] = partial(self.condition, gate, net)

    def produce(self, gate: G, net: TreeScope) -> None:
        failed, condition = net.get(gate.id, FAILED), self.condition(gate, net, net.down)
        remember(gate, "fails", failed, condition, net)
        if not stays_failed(gate, net):
            net.immediate(gate, "recovers", net.gate_turn(gate), Firing(when=negation(condition), take=[failed]))


class StaticOutput(GateRule[StaticGate]):
    """A static gate is marked when its inputs say so, and unmarked again if they can recover."""

    pattern = StaticGate


class LatchingPriority(GateRule[PriorityGate]):
    """A PAND or POR over unrepairable inputs is blocked for ever by the first failure out of order."""

    pattern = (Pand, Por)
    conditions = (settles_for_good,)

    def condition(self, gate: PriorityGate, net: TreeScope, down: State) -> Expr:
        return all_of([net.condition(gate, down), negation(marked(net.get(gate.id, "blocked")))])

    def declare(self, gate: PriorityGate, net: TreeScope) -> None:
        super().declare(gate, net)
        net.place(gate, "blocked")

    def produce(self, gate: PriorityGate, net: TreeScope) -> None:
        early = any_of(all_of([net.down(later), negation(net.down(first))]) for first, later in gate.ordered_pairs)
        remember(gate, "is blocked", net.get(gate.id, "blocked"), all_of([negation(net.failed(gate.id)), early]), net)
        super().produce(gate, net)


class PairwisePriority(GateRule[PriorityGate]):
    """A strict or repairable PAND or POR remembers, for each pair of inputs, whose present failure came first."""

    pattern = (Pand, Por)
    conditions = (unless(settles_for_good),)

    @staticmethod
    def _role(gate: PriorityGate) -> str:
        return "ready for" if gate.strict else "too early"

    def condition(self, gate: PriorityGate, net: TreeScope, down: State) -> Expr:
        notes = {later: marked(net.get(gate.id, self._role(gate), later)) for later in gate.inputs[1:]}
        in_order = (
            any_of([note, negation(down(later))]) if gate.strict else negation(note) for later, note in notes.items()
        )
        return all_of([net.condition(gate, down), *in_order])

    def declare(self, gate: PriorityGate, net: TreeScope) -> None:
        super().declare(gate, net)
        for later in gate.inputs[1:]:
            net.place(gate, self._role(gate), later)

    def produce(self, gate: PriorityGate, net: TreeScope) -> None:
        open_outcome = [negation(net.failed(gate.id))] if stays_failed(gate, net) else []
        for first, later in gate.ordered_pairs:
            # A tie leaves the place empty: a strict gate needs it marked, and any other needs it empty.
            leader, follower = (first, later) if gate.strict else (later, first)
            memory = net.get(gate.id, self._role(gate), later)
            leads = all_of([*open_outcome, net.down(leader), negation(net.down(follower))])
            remember(gate, "notes the order of", memory, leads, net, later)
            if leader in net.revocable:
                firing = Firing(when=negation(net.down(leader)), take=[memory])
                net.immediate(gate, "forgets the order of", net.gate_turn(gate), firing, later)
        super().produce(gate, net)


RULES = (StaticOutput(), LatchingPriority(), PairwisePriority())
