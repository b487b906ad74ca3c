"""SEQ and MUTEX have no subnet. They put guards on the failures below them."""

from __future__ import annotations

from collections.abc import Container
from typing import TypeVar

from faultloom.metamodels.core.expressions import TRUE, Expr, all_of, any_of, negation
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.graphs import depth_first
from faultloom.metamodels.tree.elements import BasicEvent
from faultloom.metamodels.tree.facts import victims
from faultloom.metamodels.tree.gates import Mutex, Restriction, Seq
from faultloom.transforms.engine import TranslationRule
from faultloom.transforms.tree_to_net.scope import State, TreeScope

R = TypeVar("R", bound=Restriction)


class _Aftermath(dict[str, Expr]):
    """What would be down once a node's failure had propagated, up through these gates."""

    def __init__(self, node: str, gates: Container[str], net: TreeScope) -> None:
        super().__init__({node: TRUE})
        self._net = net
        upward, _ = depth_first([node], lambda name: (user.id for user in net.tree.users[name] if user.id in gates))
        for name in reversed(upward[:-1]):
            if name not in net.outlooks:
                message = f"a SEQ or MUTEX cannot tell which failure would fail the gate '{name}'"
                raise Unsupported([net.tree.by_id[name].fault("no-rule", message, "restrict its inputs instead")])
            self[name] = any_of([net.outlooks[name](self.__getitem__), net.held(name)])

    def __missing__(self, name: str) -> Expr:
        return self._net.down(name)


class _RestrictionRule(TranslationRule[R, TreeScope]):
    """A failure is suspended while, once it had propagated, it would fail an input out of turn."""

    def out_of_turn(self, restriction: R, member: str, after: State, net: TreeScope) -> Expr:
        raise NotImplementedError

    def constrain(self, restriction: R, net: TreeScope) -> None:
        members, below = set(restriction.inputs), {node.id: node for node in net.tree.bottom_up(*restriction.inputs)}
        for name, node in below.items():
            if isinstance(node, BasicEvent) or any(name in victims(user) for user in net.tree.users[name]):
                after = _Aftermath(name, below, net)
                for member in filter(members.__contains__, after):
                    early = self.out_of_turn(restriction, member, after.__getitem__, net)
                    breach = all_of([negation(net.down(member)), after[member], early])
                    net.failure_guards[name].append(negation(breach))
        net.link(restriction.id, "conditions", "")


class GuardsOfSequence(_RestrictionRule[Seq]):
    """A SEQ guards the failures below it, so that none fails an input before the earlier ones."""

    pattern = Seq

    def out_of_turn(self, seq: Seq, member: str, after: State, net: TreeScope) -> Expr:
        earlier = seq.inputs[: seq.inputs.index(member)]
        seen = net.down if seq.strict and isinstance(net.tree.by_id[member], BasicEvent) else after
        return negation(all_of(map(seen, earlier[-1:] if net.revocable.isdisjoint(earlier) else earlier)))


class GuardsOfMutex(_RestrictionRule[Mutex]):
    """A MUTEX guards the failures below it, so that none fails an input while another is failed."""

    pattern = Mutex

    def out_of_turn(self, mutex: Mutex, member: str, after: State, net: TreeScope) -> Expr:
        return any_of(after(other) for other in mutex.inputs if other != member)


RULES = (GuardsOfSequence(), GuardsOfMutex())
