"""A net with GreatSPN's names and expressions and with a layout, ready for the .net, PNPRO and PNML templates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from faultloom.formats.greatspn import FIRST_PARAMETER
from faultloom.formats.greatspn.layout import net_layout
from faultloom.formats.greatspn.writer.conditions import plain_conditions
from faultloom.formats.greatspn.writer.expressions import (
    RESERVED,
    RESERVED_FOR_CONSTANTS,
    RESERVED_IN_GUARDS,
    GreatSpnPrinter,
    numeral,
)
from faultloom.formats.names import Names, plain
from faultloom.metamodels.core.expressions import (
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
    Var,
    all_of,
    apply,
    bind,
    const,
    nodes,
    substitute,
    variables,
)
from faultloom.metamodels.diagnostics import ModelError
from faultloom.metamodels.model import Element
from faultloom.metamodels.net.arithmetic import enabling_degree, moved, thresholds
from faultloom.metamodels.net.net import DelayedTransition, ImmediateTransition, Net, Point, TimedTransition, Transition

_MOST_SERVERS = 126


@dataclass(frozen=True)
class Quantity:
    expr: Expr
    text: str
    number: str | None = None  # its value, unless that depends on the marking
    formula: str = ""  # what it was worked out from, if values had to be put in for parameters

    @property
    def is_plain(self) -> bool:
        """Of a multiplicity: whether a .net file can state it without an expression."""
        return self.text == self.number and int(self.text) < FIRST_PARAMETER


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
    servers: Quantity  # 0: infinite
    priority: int
    guard: Quantity  # its text is empty if there is none
    arcs: Mapping[str, Mapping[str, Quantity]]  # by INPUT, OUTPUT or INHIBITOR, and by place
    position: Point

    def parts(self) -> dict[str, Quantity]:
        """By the names that the notes use."""
        arcs = {f"{side} {place}": count for side, counts in self.arcs.items() for place, count in counts.items()}
        return {"value": self.amount, "servers": self.servers, "guard": self.guard, **arcs}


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
    """With `for_solvers`, what GreatSPN's solvers would not read is worked out beforehand, where that can be done."""

    def __init__(self, net: Net, *, net_file: bool = False, for_solvers: bool = True) -> None:
        self.net, self.for_solvers = net, for_solvers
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
            SheetPlace(
                self.names(each.id), each, self._quantity(each.tokens, each, Sort.INT, named=True), places[each.id]
            )
            for each in net.places
        ]
        self.transitions = [self._transition(each, transitions[each.id]) for each in net.transitions]

    def typed(self, expr: Expr) -> Expr:
        """With each constant of the sort that it is declared with, and truth values put in."""
        return substitute(expr, self._typed) if self._typed else expr

    def _quantity(self, expr: Expr, owner: Element, sort: Sort, *, named: bool = False) -> Quantity:
        """With `named`, the solvers take a constant's name there, if it has the sort."""
        expr, value = self.typed(expr), bind(expr, self.net.parameters)
        if sort is Sort.INT and expr.sort is Sort.REAL:
            expr = apply(Op.FLOOR, expr)
        number = None
        if isinstance(value, Const) and sort is not Sort.BOOL:
            number = numeral((int if sort is Sort.INT else float)(value.value))
        written = plain_conditions(expr, self.net.parameters) if self.for_solvers else expr
        by_name = named and isinstance(expr, Param) and expr.sort is sort
        vanishes = number == "0" and not named  # an arc would be left out, and its formula with it
        if number and self.for_solvers and not by_name and not vanishes:
            written = value
        text = (
            number if number and isinstance(written, Const) else "" if written == TRUE else self._text(written, owner)
        )
        lost = _parameters(written) != _parameters(expr) or _compares_real_parameter(expr)
        return Quantity(written, text, number, self._text(expr, owner) if lost and written != expr else "")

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
            side: {self.names(place): self._quantity(count, transition, Sort.INT) for place, count in counts.items()}
            for side, counts in sides.items()
        }
        # An arc cannot have the multiplicity 0, and an inhibitor that has it never lets the transition fire.
        can_fire = const(all(count.text != "0" for count in arcs["INHIBITOR"].values()))
        amount, servers = self._service(transition)
        value = self._quantity(amount, transition, Sort.REAL, named=True)
        immediate = isinstance(transition, ImmediateTransition)
        # DSPN-Tool reprints a delay that is a plain number with six digits, and cannot read its own exponent.
        if isinstance(transition, DelayedTransition) and self.for_solvers and value.text == value.number:
            survives = f"{float(value.text):g}" == value.text.removesuffix(".0") and not value.formula
            value = value if survives else replace(value, text=f"({value.text})")
        return SheetTransition(
            name=self.names(transition.id, "transition"),
            source=transition,
            kind="IMM" if immediate else "GEN" if isinstance(transition, DelayedTransition) else "EXP",
            amount=value,
            servers=self._quantity(servers, transition, Sort.INT),
            priority=transition.priority + self._lift if isinstance(transition, ImmediateTransition) else 0,
            guard=self._quantity(all_of([transition.guard, can_fire]), transition, Sort.BOOL),
            arcs={
                side: {key: each for key, each in counts.items() if each.text != "0"} for side, counts in arcs.items()
            },
            position=position,
        )

    def _service(self, transition: Transition) -> tuple[Expr, Expr]:
        """GreatSPN applies servers only to a fixed rate. In any other, they are spelt out."""
        amount = amount_of(transition)
        if not isinstance(transition, TimedTransition) or transition.servers == ONE:
            return amount, ONE
        servers, needs = transition.servers, moved(transition.inputs)
        count, *counts = (bind(each, self.net.parameters) for each in (servers or ZERO, *needs.values()))
        fixed_inputs = counts and all(isinstance(each, Const) and each.value for each in counts)
        if fixed_inputs and not variables(self.typed(amount)):
            if servers is None:
                return amount, ZERO
            if self.for_solvers and isinstance(count, Const) and 1 <= count.value <= _MOST_SERVERS:
                return amount, servers
        degree = enabling_degree(needs)
        return apply(Op.MUL, amount, degree if servers is None else apply(Op.MIN, degree, servers)), ONE


def _parameters(expr: Expr) -> set[Param]:
    return {node for node in nodes(expr) if isinstance(node, Param)}


def _compares_real_parameter(expr: Expr) -> bool:
    conditions = (node for node in nodes(expr) if node.sort is Sort.BOOL)
    return any(isinstance(node, Param) and node.sort is Sort.REAL for node in nodes(*conditions))


class _NetNames(Names):
    def fresh(self, name: str) -> str:
        """GSPNRG reads no name that starts with an underscore."""
        return super().fresh(f"n{name}" if plain(name).startswith("_") else name)


def net_names(net: Net) -> Names:
    """GreatSPN has one namespace. Places have the first right to a name, as measures ask for them."""
    in_guards = {node.id for node in nodes(*(each.guard for each in net.transitions)) if isinstance(node, Var | Param)}
    reserved = [*RESERVED.split(), *{plain(name) for name in in_guards}.intersection(RESERVED_IN_GUARDS.split())]
    names = _NetNames(reserved, (place.id for place in net.places))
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
        tests = (node for node in nodes(expr) if isinstance(node, Apply) and node.op in {*COMPARISONS, Op.MOD})
        roots += [expr] if counts else tests
    named = {node.id for node in nodes(*roots) if isinstance(node, Param)}
    counting = {expr.id for expr, counts in expressions(net) if counts and isinstance(expr, Param)}
    return counting | {name for name in named if isinstance(net.parameters[name], int)}
