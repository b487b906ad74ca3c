"""GreatSPN's .net file with the .def beside it. The other modules here also serve PNPRO and PNML."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from faultloom.formats.detection import companion
from faultloom.formats.greatspn import FIRST_PARAMETER, GENERAL, IN_DEF_FILE, TEMPLATE
from faultloom.formats.greatspn.draft import Draft, coloured
from faultloom.formats.greatspn.lines import Definitions, Line, Lines
from faultloom.formats.source import Source
from faultloom.metamodels.core.expressions import ONE, Expr, Op, apply, const, ite
from faultloom.metamodels.net.arithmetic import enabling_degree, moved
from faultloom.metamodels.net.net import Arc, DelayedTransition, ImmediateTransition, Net, TimedTransition, Transition
from faultloom.metamodels.settings import Reading

T = TypeVar("T")


def read(source: Source, reading: Reading) -> Net:
    beside = companion(source)
    return _Reader(source, reading, Definitions.of(Source.open(beside)) if beside else Definitions()).net()


def _numbered(items: Sequence[T], number: float, what: str, line: Line) -> T:
    if number % 1 or not 1 <= number <= len(items):
        raise line.fault(f"refers to {what} number {number:g}, and there are {len(items)}")
    return items[int(number) - 1]


class _Reader:
    def __init__(self, source: Source, reading: Reading, definitions: Definitions) -> None:
        self.lines, self.definitions, self.draft = Lines(source), definitions, Draft(source, reading)
        self.marking_parameters: list[Expr] = []
        self.rate_parameters: list[Expr] = []
        self.priorities: list[int] = []
        self.place_names: list[str] = []  # as in the file

    def net(self) -> Net:
        header = self.lines.next("the counts")
        header.word()
        markings, places, rates, transitions, groups = (header.count() for _ in range(5))
        self.marking_parameters = [self._parameter(whole=True) for _ in range(markings)]
        for _ in range(places):
            self._place(self.lines.next("a place"))
        self.rate_parameters = [self._parameter(whole=False) for _ in range(rates)]
        for _ in range(groups):
            line = self.lines.next("a priority group")
            _, _, priority = line.word(), line.point(), line.integer()
            self.priorities.append(priority)
        for number in range(1, transitions + 1):
            self.draft.transitions.append(self._transition(number, self.lines.next("a transition")))
        self._layer_names(header)
        path = self.draft.source.path
        if path and path.with_suffix(".dis").is_file() and path.with_suffix(".dis").stat().st_size:
            message = f"the firing times that {path.stem}.dis gives to GreatSPN's simulator are not read"
            self.draft.warn("unread-distributions", message, "results hold for the .net file alone", header.span)
        for result in self.definitions.results:
            self.draft.measure(*result)
        return self.draft.finished(self.draft.source.stem)

    def _layer_names(self, header: Line) -> None:
        _, layers = (header.count() if header.rest else 0 for _ in range(2))
        while layers and self.lines:
            self.lines.next("a layer")
            layers -= 1
        if self.lines:
            raise self.lines.next("a further element").fault("is beyond those that the header counts")

    def _parameter(self, *, whole: bool) -> Expr:
        line = self.lines.next("a marking parameter" if whole else "a rate parameter")
        name, value = line.name(), line.numeral()
        self.draft.constant(name, None if float(value) == TEMPLATE else value, line.span, whole=whole)
        return self.draft.words.constants[name]

    def _place(self, line: Line) -> None:
        name, count, position, _ = line.name(), line.integer(), line.point(), line.point()
        if domain := line.inscription():
            raise coloured(f"the place '{name}' has the domain '{domain}'", line.span)
        tokens = const(count) if count >= 0 else _numbered(self.marking_parameters, -count, "marking parameter", line)
        if (noted := self.draft.notes.formula(name, "marking", str(count))) != str(count):
            tokens = self.draft.number(noted, f"the marking of '{name}'", line.span, whole=True)
        self.draft.declare_place(name)
        self.place_names.append(name)
        self.draft.place(tokens, self.draft.identity(name, line.span, position))

    def _transition(self, number: int, line: Line) -> Transition:
        name = line.name()
        value = line.word() if line.rest.startswith("*") else line.numeral()
        servers, group, inputs, _ = line.integer(), line.count(), line.count(), line.integer()
        position, _, _ = line.point(), line.point(), line.point()
        common = self.draft.identity(name, line.span, position)
        noted = self.draft.notes.formula
        guard = noted(name, "guard", line.inscription().removeprefix("[").removesuffix("]"))
        common["guard"] = self.draft.guard(guard, name, line.span)
        function = self._function(number, value, line)
        function = function and noted(name, "value", function)
        further_rates = [self.lines.next(f"a rate of '{name}'").numeral() for _ in range(-servers - 1)]
        common["inputs"] = tuple(self._arcs(inputs, name, "INPUT"))
        for side, kind in (("outputs", "OUTPUT"), ("inhibitors", "INHIBITOR")):
            common[side] = tuple(self._arcs(self.lines.next(f"the number of {side} of '{name}'").count(), name, kind))
        is_general = group == GENERAL and (servers != 1 or len(self.priorities) < GENERAL)
        if is_general and function:
            return self.draft.general(function, common)
        text = function or noted(name, "value", value)
        amount = self._amount(value, line) if text == value else self.draft.number(text, f"'{name}'", line.span)
        if is_general:
            return DelayedTransition(delay=amount, **common)
        if group:
            if servers != 1:
                message = f"the immediate transition '{name}' has a weight that depends on its enabling degree"
                self.draft.fault(
                    "unsupported", message, "give it one server, and a marking-dependent weight", line.span
                )
            priority = _numbered(self.priorities, group, "priority group", line)
            choice = self.draft.notes.choices.get(name)
            return ImmediateTransition(weight=amount, priority=priority, choice=choice, **common)
        if servers < 0:
            return _load_dependent([amount, *(self._amount(rate, line) for rate in further_rates)], common)
        if function or not servers:  # a function is the whole rate, whatever the number of servers
            return TimedTransition(rate=amount, servers=ONE if function else None, **common)
        count = self.draft.number(noted(name, "servers", str(servers)), f"'{name}'", line.span, whole=True)
        return TimedTransition(rate=amount, servers=count, **common)

    def _function(self, number: int, value: str, line: Line) -> str | None:
        if value == "*":
            return self.lines.next("a transition's function").rest
        if value.startswith("*"):
            raise line.fault(f"has '{value[:40]}' where a number belongs")
        if float(value) != IN_DEF_FILE:
            return None
        if number not in self.definitions.functions:
            message = f"transition number {number} has a marking-dependent function, and no .def file gives it"
            self.draft.fault("no-def", message, "put the net's .def file beside it", line.span)
            return "1"
        return self.definitions.functions[number][0]

    def _amount(self, value: str, line: Line) -> Expr:
        if float(value) < 0:
            return _numbered(self.rate_parameters, -float(value), "rate parameter", line)
        return self.draft.number(value, "a transition", line.span)

    def _arcs(self, count: int, transition: str, kind: str) -> Iterator[Arc]:
        for _ in range(count):
            line = self.lines.next(f"an arc of '{transition}'")
            stated = abs(line.integer())  # a minus sign only draws the arc broken
            number, bends, function = line.count(), line.count(), line.inscription()
            place = _numbered(self.draft.places, number, "place", line)
            part = f"{kind} {self.place_names[number - 1]}"
            text = self.draft.notes.formula(transition, part, function or str(stated))
            multiplicity: Expr = const(stated)
            if function or text != str(stated):
                multiplicity = self.draft.number(text, f"an arc of '{transition}'", line.span, whole=True)
            elif 0 <= stated - FIRST_PARAMETER < len(self.marking_parameters):
                multiplicity = self.marking_parameters[stated - FIRST_PARAMETER]
            for _ in range(bends):
                self.lines.next("a bend of an arc").point()
            yield Arc(place.id, multiplicity)


def _load_dependent(rates: list[Expr], common: dict[str, Any]) -> Transition:
    """A rate for each enabling degree from 1 up. The last holds for all higher ones."""
    degree, rate = enabling_degree(moved(common["inputs"])), rates[-1]
    for load in range(len(rates) - 1, 0, -1):
        rate = ite(apply(Op.LE, degree, load), rates[load - 1], rate)
    return TimedTransition(rate=rate, **common)
