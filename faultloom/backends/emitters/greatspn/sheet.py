"""A net with GreatSPN's names and expressions and with a layout, ready for the .net, PNPRO and PNML templates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from faultloom.backends.drawing.net_layout import net_layout
from faultloom.backends.emitters.greatspn.expressions import RESERVED, RESERVED_FOR_CONSTANTS, GreatSpnPrinter, numeral
from faultloom.backends.emitters.names import Names, plain
from faultloom.metamodels.diagnostics import ModelError
from faultloom.metamodels.expressions import (
    COMPARISONS,
    ONE,
    TRUE,
    ZERO,
    Apply,
    Const,
    Expr,
    Op,
    Param,
    Sort,
    all_of,
    apply,
    bind,
    const,
    nodes,
    substitute,
)
from faultloom.metamodels.model import Element
from faultloom.metamodels.net import DelayedTransition, ImmediateTransition, Net, Point, TimedTransition, Transition
from faultloom.metamodels.net_arithmetic import enabling_degree, moved, thresholds


@dataclass(frozen=True)
class Quantity:
    text: str
    number: str | None  # its value, unless that depends on the marking


@dataclass(frozen=True)
class Constant:
    name: str
    value: str
    whole: bool
    position: Point


@dataclass(frozen=True)
class SheetPlace:
    name: str
    source: Element
    tokens: Quantity
    position: Point


@dataclass(frozen=True)
class SheetTransition:
    name: str
    source: Transition
    kind: Literal["EXP", "IMM", "GEN"]
    amount: Quantity  # the rate, weight or delay
    servers: int  # 0: infinite
    priority: int
    guard: str  # empty if there is none
    arcs: Mapping[str, Mapping[str, Quantity]]  # by INPUT, OUTPUT or INHIBITOR, and by place
    position: Point


def expressions(net: Net) -> Iterator[tuple[Expr, bool]]:
    """Each expression of the places and transitions, and whether it counts something."""
    yield from ((place.tokens, True) for place in net.places)
    for each in net.transitions:
        yield from ((arc.multiplicity, True) for arc in (*each.inputs, *each.outputs, *each.inhibitors))
        yield from ((expr, False) for expr in (each.guard, amount_of(each)))
        if isinstance(each, TimedTransition) and each.servers is not None:
            yield each.servers, True


def amount_of(transition: Transition) -> Expr:
    if isinstance(transition, DelayedTransition):
        return transition.delay
    if isinstance(transition, ImmediateTransition):
        return transition.weight
    assert isinstance(transition, TimedTransition)
    return transition.rate


class Sheet:
    """`most_servers` is the largest finite number of them that the format can state."""

    def __init__(self, net: Net, *, net_file: bool = False, most_servers: int = 126) -> None:
        self.net, self.most_servers = net, most_servers
        self.names = net_names(net)
        self.print = GreatSpnPrinter(self.names, net.parameters, net_file=net_file)
        whole = _whole_parameters(net)
        self._typed: dict[Expr, Expr] = {}
        self.constants: list[Constant] = []
        for name, value in net.parameters.items():
            typed = const(value) if isinstance(value, bool) else Param(name, Sort.INT if name in whole else Sort.REAL)
            self._typed |= {Param(name, sort): typed for sort in Sort}
            if isinstance(typed, Param):
                text = numeral(int(value) if name in whole else float(value))
                position = 4.0, 3.0 + 2 * len(self.constants)
                self.constants.append(Constant(self.names(name, "constant"), text, name in whole, position))
        priorities = [each.priority for each in net.transitions if isinstance(each, ImmediateTransition)]
        self._lift = max(1 - min(priorities, default=1), 0)  # GreatSPN's start at 1
        places, transitions = net_layout(net, left=14.0 if self.constants else 4.0)
        self.places = [
            SheetPlace(self.names(each.id), each, self.quantity(each.tokens, each, whole=True), places[each.id])
            for each in net.places
        ]
        self.transitions = [self._transition(each, transitions[each.id]) for each in net.transitions]

    def typed(self, expr: Expr) -> Expr:
        """With each constant of the sort that it is declared with, and truth values put in."""
        return substitute(expr, self._typed) if self._typed else expr

    def quantity(self, expr: Expr, owner: Element, *, whole: bool = False) -> Quantity:
        expr, value = self.typed(expr), bind(expr, self.net.parameters)
        number = numeral((int if whole else float)(value.value)) if isinstance(value, Const) else None
        if number and isinstance(expr, Const):
            return Quantity(number, number)
        return Quantity(self._text(apply(Op.FLOOR, expr) if whole and expr.sort is Sort.REAL else expr, owner), number)

    def _text(self, expr: Expr, owner: Element) -> str:
        try:
            return self.print(expr)
        except ModelError as error:
            cause = error.diagnostics[0]
            raise type(error)([replace(cause, message=f"in '{owner.id}': {cause.message}", span=owner.span)]) from None

    def _transition(self, transition: Transition, position: Point) -> SheetTransition:
        sides = {"INPUT": moved(transition.inputs), "OUTPUT": moved(transition.outputs)}
        sides["INHIBITOR"] = thresholds(transition.inhibitors)
        arcs = {
            side: {self.names(place): self.quantity(count, transition, whole=True) for place, count in counts.items()}
            for side, counts in sides.items()
        }
        # An arc cannot have the multiplicity 0, and an inhibitor that has it never lets the transition fire.
        can_fire = const(all(count.text != "0" for count in arcs["INHIBITOR"].values()))
        guard = self.typed(all_of([transition.guard, can_fire]))
        amount, servers = self._service(transition)
        immediate = isinstance(transition, ImmediateTransition)
        return SheetTransition(
            name=self.names(transition.id, "transition"),
            source=transition,
            kind="IMM" if immediate else "GEN" if isinstance(transition, DelayedTransition) else "EXP",
            amount=self.quantity(amount, transition),
            servers=servers,
            priority=transition.priority + self._lift if isinstance(transition, ImmediateTransition) else 0,
            guard="" if guard == TRUE else self._text(guard, transition),
            arcs={
                side: {key: each for key, each in counts.items() if each.text != "0"} for side, counts in arcs.items()
            },
            position=position,
        )

    def _service(self, transition: Transition) -> tuple[Expr, int]:
        """GreatSPN applies servers only to a number or a constant. In any other rate, they are spelt out."""
        amount = amount_of(transition)
        if not isinstance(transition, TimedTransition) or transition.servers == ONE:
            return amount, 1
        servers, needs = transition.servers, moved(transition.inputs)
        plain_arcs = all(isinstance(count, Const) and count != ZERO for count in needs.values())
        stated = self.typed(amount)  # a .net file cannot point from a rate to a marking parameter
        simple = isinstance(stated, Param) and not (self.print.net_file and stated.sort is Sort.INT)
        if (simple or isinstance(stated, Const)) and needs and plain_arcs:
            if servers is None:
                return amount, 0
            if isinstance(servers, Const) and 1 <= servers.value <= self.most_servers:
                return amount, int(servers.value)
        degree = enabling_degree(needs)
        return apply(Op.MUL, amount, degree if servers is None else apply(Op.MIN, degree, servers)), 1


def net_names(net: Net) -> Names:
    """GreatSPN has one namespace. Places have the first right to a name, as measures ask for them."""
    names = Names(RESERVED.split(), (place.id for place in net.places))
    for transition in sorted(net.transitions, key=lambda each: plain(each.id) != each.id):
        names(transition.id, "transition")
    for word in RESERVED_FOR_CONSTANTS:
        names.fresh(word)
    for name in net.parameters:
        names(name, "constant")
    return names


def _whole_parameters(net: Net) -> set[str]:
    """Those that count, or are compared or divided with a remainder. The rest stay free to take any real value."""
    roots: list[Expr] = []
    for expr, counts in expressions(net):
        roots += (
            [expr] if counts else [n for n in nodes(expr) if isinstance(n, Apply) and n.op in {*COMPARISONS, Op.MOD}]
        )
    named = {node.id for node in nodes(*roots) if isinstance(node, Param)}
    counting = {expr.id for expr, counts in expressions(net) if counts and isinstance(expr, Param)}
    return counting | {name for name in named if isinstance(net.parameters[name], int)}
