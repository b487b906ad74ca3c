"""The declarations of a PRISM file, as written."""

from __future__ import annotations

from dataclasses import dataclass, field

from faultloom.formats.operators import unsupported
from faultloom.formats.prism.syntax import Node, Parser, Token
from faultloom.metamodels.core.automata import ModelType
from faultloom.metamodels.core.expressions import Sort
from faultloom.metamodels.diagnostics import Diagnostic, ModelError, Span, Unsupported

_TYPES = {kind.value: kind for kind in ModelType}
_TYPES |= {"probabilistic": ModelType.DTMC, "nondeterministic": ModelType.MDP, "stochastic": ModelType.CTMC}
_OTHER_TYPES = ("pta", "pomdp", "popta", "smg", "csg", "ctmdp", "imdp", "idtmc", "ipomdp", "lts")
_SORTS = {"int": Sort.INT, "bool": Sort.BOOL, "double": Sort.REAL, "rate": Sort.REAL, "prob": Sort.REAL}
DEFINITIONS = ("const", "formula", "label")
_SECTIONS = (*DEFINITIONS, "global", "module", "rewards", "system")


@dataclass(frozen=True)
class Definition:
    """A constant, a formula or a label."""

    kind: str
    name: str
    span: Span
    value: Node | None
    sort: Sort = Sort.INT


@dataclass(frozen=True)
class Declaration:
    name: Token
    sort: Sort
    bounds: tuple[Node, Node] | None
    initial: Node | None


@dataclass(frozen=True)
class Update:
    weight: Node | None
    assignments: list[tuple[Token, Node]]


@dataclass(frozen=True)
class Rule:
    """A command. `start` is '['; or '<>' or '<', with which Storm marks one that has rates."""

    start: Token
    action: str | None
    guard: Node
    updates: list[Update]


@dataclass
class Module:
    name: Token
    variables: list[Declaration] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    base: Token | None = None
    renaming: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class RewardItem:
    action: str | None  # None for a state's reward; "" for commands without an action
    guard: Node
    amount: Node


@dataclass
class Program:
    type: ModelType = ModelType.MDP
    definitions: list[Definition] = field(default_factory=list)
    globals: list[Declaration] = field(default_factory=list)
    modules: list[Module] = field(default_factory=list)
    rewards: list[tuple[Token, list[RewardItem]]] = field(default_factory=list)  # a name, or else the keyword
    initial: Node | None = None
    composition: int | None = None  # the position of the first token after `system`


def definition(parser: Parser) -> Definition:
    kind = parser.advance().text
    sort = _SORTS[parser.advance().text] if kind == "const" and parser.at(*_SORTS) else Sort.INT
    if kind in _SORTS:  # the older `rate` and `prob`
        kind, sort = "const", Sort.REAL
    name = parser.take("quoted", "a name in double quotes") if kind == "label" else parser.take("name", "a name")
    value = None
    if kind != "const" or not parser.at(";"):
        parser.expect("=")
        value = parser.expression()
    parser.expect(";")
    return Definition(kind, name.text, parser.span(name), value, sort)


class ProgramParser:
    def __init__(self, parser: Parser, faults: list[Diagnostic]) -> None:
        self.parser = parser
        self.faults = faults
        self.program = Program()
        self._seen: set[str] = set()

    def parse(self) -> Program:
        parser = self.parser
        while not parser.finished:
            if parser.at(*_OTHER_TYPES):
                raise self._unsupported(f"the model type '{parser.peek().text}'", "use dtmc, ctmc, mdp or ma")
            with parser.statement(self.faults, *_SECTIONS):
                self._section()
        return self.program

    def _section(self) -> None:
        parser, program = self.parser, self.program
        if parser.at(*DEFINITIONS, "rate", "prob"):
            program.definitions.append(definition(parser))
        elif parser.accept("global"):
            program.globals.append(self._declaration())
        elif parser.accept("module"):
            self._module()
        elif parser.at("rewards"):
            self._rewards()
        elif parser.at(*_TYPES):
            program.type = _TYPES[self._once("model type").text]
        elif parser.at("init"):
            self._once("init block")
            program.initial = parser.expression_until("endinit")
        elif parser.at("system"):
            self._once("system block")
            program.composition = parser.position
            while not (parser.finished or parser.at("endsystem")):
                parser.advance()
            parser.expect("endsystem")
        elif parser.at("observables", "observable", "player"):
            raise self._unsupported(f"'{parser.peek().text}'", "use a dtmc, ctmc, mdp or ma, in which all is seen")
        else:
            raise parser.expected(f"a model type or one of {', '.join(_SECTIONS)}, init")

    def _unsupported(self, what: str, hint: str) -> Unsupported:
        return unsupported(what, hint, self.parser.span(self.parser.peek()))

    def _once(self, what: str) -> Token:
        token = self.parser.advance()
        if what in self._seen:
            raise ModelError.of("duplicate", f"this is a second {what}", "remove one", self.parser.span(token))
        self._seen.add(what)
        return token

    def _declaration(self) -> Declaration:
        parser = self.parser
        name, bounds = parser.take("name", "a variable's name"), None
        parser.expect(":")
        if parser.at("clock"):
            raise self._unsupported("a clock", "model the delay in a net, or by rates")
        kind = parser.expect("[", "bool", "int").text
        if kind == "[":
            bounds = parser.expression_until(".."), parser.expression_until("]")
        initial = parser.expression() if parser.accept("init") else None
        parser.expect(";")
        return Declaration(name, _SORTS.get(kind, Sort.INT), bounds, initial)

    def _module(self) -> None:
        parser = self.parser
        module = Module(parser.take("name", "the module's name"))
        self.program.modules.append(module)
        if parser.accept("="):
            module.base = parser.take("name", "the name of a module")
            self._renaming(module)
        while not (parser.finished or parser.at("endmodule", *_SECTIONS)):
            with parser.statement(self.faults, "endmodule"):
                if parser.at("[", "<>", "<"):
                    module.rules.append(self._rule())
                else:
                    module.variables.append(self._declaration())
        parser.expect("endmodule")

    def _renaming(self, module: Module) -> None:
        parser = self.parser
        parser.expect("[")
        while True:
            old = parser.take("name", "a name to replace")
            if old.text in module.renaming:
                raise ModelError.of("duplicate", f"'{old.text}' is renamed twice", "remove one", parser.span(old))
            parser.expect("=")
            module.renaming[old.text] = parser.take("name", "its new name").text
            if parser.expect(",", "]").text == "]":
                break
        if not parser.at("endmodule"):
            raise parser.expected("'endmodule'")

    def _action(self, end: str = "]") -> str:
        action = "" if self.parser.at(end) else self.parser.take("name", f"an action or '{end}'").text
        self.parser.expect(end)
        return action

    def _rule(self) -> Rule:
        parser = self.parser
        start = parser.advance()
        action = "" if start.text == "<>" else self._action("]" if start.text == "[" else ">")
        guard = parser.expression_until("->")
        updates = [self._update()]
        while parser.accept("+"):
            updates.append(self._update())
        parser.expect(";")
        return Rule(start, action or None, guard, updates)

    def _update(self) -> Update:
        parser, weight = self.parser, None
        if parser.at("["):
            raise self._unsupported("an interval of probabilities", "use a constant, and --set it to each end")
        bare = parser.at("(") and parser.at("'", ahead=2)
        if not bare and not (parser.at("true") and parser.at(";", "+", ahead=1)):
            weight = parser.expression_until(":")
        assignments: list[tuple[Token, Node]] = []
        if parser.accept("true"):
            return Update(weight, assignments)
        while not assignments or parser.accept("&"):
            parser.expect("(")
            name = parser.take("name", "a variable")
            parser.expect("'")
            parser.expect("=")
            assignments.append((name, parser.expression_until(")")))
        return Update(weight, assignments)

    def _rewards(self) -> None:
        parser = self.parser
        name = parser.advance()
        items: list[RewardItem] = []
        self.program.rewards.append((parser.advance() if parser.peek().kind == "quoted" else name, items))
        while not (parser.finished or parser.at("endrewards", *_SECTIONS)):
            with parser.statement(self.faults, "endrewards"):
                action = self._action() if parser.accept("[") else None
                items.append(RewardItem(action, parser.expression_until(":"), parser.expression_until(";")))
        parser.expect("endrewards")
