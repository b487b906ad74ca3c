"""Well-formedness of a net."""

from __future__ import annotations

import math
from collections.abc import Iterator

from faultloom.metamodels.core.expressions import Const, Expr, Param, Sort, bind, nodes, variables
from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.model import Element
from faultloom.metamodels.naming_checks import duplicate_names, undefined_names
from faultloom.metamodels.net.net import (
    REWARD_MEASURES,
    DelayedTransition,
    ImmediateTransition,
    Net,
    TimedTransition,
    Transition,
)

MAX_TOKENS = 2**52  # beyond it, a double cannot tell a count from the next


def check_net(net: Net) -> Iterator[Diagnostic]:
    for group in (net.places, net.transitions, net.rewards, net.measures):
        yield from duplicate_names(group)
    checker = _Quantities(net)
    for place in net.places:
        yield from checker.count(place, "initial marking", place.tokens)
        if variables(place.tokens):
            yield place.fault("bad-value", f"the initial marking of '{place.id}' reads a place", "use a constant")
    for transition in net.transitions:
        yield from undefined_names(transition, transition.references, checker.places)
        yield from checker.transition(transition)
    transitions = {transition.id for transition in net.transitions}
    for reward in net.rewards:
        yield from undefined_names(reward, dict(reward.impulses), transitions)
        for amount in (reward.state, *(amount for _, amount in reward.impulses)):
            yield from checker.names(reward, amount)
    yield from _check_measures(net)


def _check_measures(net: Net) -> Iterator[Diagnostic]:
    if not net.measures:
        return
    subjects = {"place": net.places, "reward": net.rewards}
    known = {f"{head}:{subject.id}" for head, what in REWARD_MEASURES.items() for subject in subjects[what]}
    later = {measure.id for measure in net.measures}
    for measure in net.measures:
        if measure.id == "states" or ":" in measure.id:
            message = f"a composed measure cannot be called '{measure.id}'"
            yield measure.fault("reserved-name", message, "choose a name other than 'states', without a colon")
        for name in later.intersection(measure.references) - known:
            message = f"'{measure.id}' uses '{name}', which is not defined before it"
            yield measure.fault("measure-order", message, "list a measure after those that it uses")
        yield from undefined_names(measure, [name for name in measure.references if name not in later], known)
        yield from undefined_names(
            measure, [n.id for n in nodes(measure.value) if isinstance(n, Param)], net.parameters
        )
        known.add(measure.id)


class _Quantities:
    """Checks what can be told of an expression without exploring."""

    def __init__(self, net: Net) -> None:
        self.places = {place.id for place in net.places}
        self.parameters = net.parameters

    def transition(self, transition: Transition) -> Iterator[Diagnostic]:
        yield from self.names(transition, transition.guard)
        for arc in (*transition.inputs, *transition.outputs, *transition.inhibitors):
            yield from self.count(transition, f"multiplicity for '{arc.place}'", arc.multiplicity)
        if isinstance(transition, TimedTransition):
            yield from self.amount(transition, "rate", transition.rate)
            if transition.servers is not None:
                yield from self.count(transition, "number of servers", transition.servers)
        elif isinstance(transition, ImmediateTransition):
            yield from self.amount(transition, "weight", transition.weight)
        elif isinstance(transition, DelayedTransition):
            yield from self.amount(transition, "delay", transition.delay)

    def names(self, element: Element, expr: Expr) -> Iterator[Diagnostic]:
        yield from undefined_names(element, variables(expr), self.places)
        yield from undefined_names(element, [n.id for n in nodes(expr) if isinstance(n, Param)], self.parameters)

    def amount(self, element: Element, what: str, expr: Expr) -> Iterator[Diagnostic]:
        faults = list(self.names(element, expr))
        yield from faults
        value = bind(expr, self.parameters)
        if isinstance(value, Const) and not 0 <= value.value < math.inf:
            message = f"the {what} of '{element.id}' is {value.value!r}"
            yield element.fault("bad-value", message, "use a finite number that is not negative")
        elif not faults and not isinstance(value, Const) and not variables(value):
            yield element.fault("bad-value", f"the {what} of '{element.id}' is undefined", "is there a division by 0?")

    def count(self, element: Element, what: str, expr: Expr) -> Iterator[Diagnostic]:
        faults = list(self.amount(element, what, expr))
        yield from faults
        value = bind(expr, self.parameters)
        whole = value.value == int(value.value) if isinstance(value, Const) and not faults else value.sort is Sort.INT
        if not faults and not whole:
            message = f"the {what} of '{element.id}' need not be a whole number"
            yield element.fault("bad-value", message, "use whole numbers, or round it with floor(...)")
        elif not faults and isinstance(value, Const) and value.value > MAX_TOKENS:
            message = f"the {what} of '{element.id}' is above the limit of 2^52"
            yield element.fault("bad-value", message, "count in larger units")
