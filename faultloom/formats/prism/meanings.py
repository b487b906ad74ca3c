"""What the names and operators of a PRISM expression mean."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from faultloom.formats import operators
from faultloom.formats.operators import condition, constant, converted, located, operate
from faultloom.formats.prism.program import Definition
from faultloom.formats.prism.syntax import Node
from faultloom.formats.source import Source, fits_a_double
from faultloom.formats.trampoline import Task, run
from faultloom.metamodels.core.expressions import FALSE, TRUE, ZERO, Expr, Op, const
from faultloom.metamodels.diagnostics import ModelError, Span
from faultloom.metamodels.model import Scalar

_OPERATORS = {op.value: op for op in Op} | {"|": Op.OR, "&": Op.AND, "!": Op.NOT, "?": Op.ITE, "^": Op.POW}
_OPERATORS |= {"mod": Op.MOD}
_DERIVED: dict[str, Callable[..., Expr]] = {
    "negative": lambda value: operate(Op.SUB, [ZERO, value]),
    "round": lambda value: operate(Op.FLOOR, [operate(Op.ADD, [value, const(0.5)])]),
    "log": operators.logarithm,
    "=>": operators.implication,
    "<=>": lambda left, right: operate(Op.EQ, [condition(left, "an operand of '<=>'"), right]),
}
_ARITIES = {"floor": 1, "ceil": 1, "round": 1, "abs": 1, "pow": 2, "mod": 2, "log": 2}


class Meanings:
    """Constants and formulas are worked out when they are first used, so they may come in any order."""

    def __init__(self, source: Source, values: Mapping[str, Scalar]) -> None:
        self.source = source
        self.values = values
        self.known: dict[str, Expr] = {}  # variables, and the definitions that were used
        self.definitions: dict[str, Definition] = {}
        self.renaming: Mapping[str, str] = {}
        self._original = self
        self._open: set[str] = set()

    def renamed(self, renaming: Mapping[str, str]) -> Meanings:
        """For a copy of a module. As in PRISM, its formulas are put in before their names are replaced."""
        copy = Meanings(self.source, self.values)
        copy.definitions, copy.renaming, copy._original = self.definitions, renaming, self
        return copy

    def define(self, definition: Definition) -> None:
        self.claim(definition.name, definition.span)
        self.definitions[definition.name] = definition

    def claim(self, name: str, span: Span) -> None:
        if name in self:
            raise ModelError.of("duplicate-name", f"'{name}' is declared twice", "rename one", span)

    def __contains__(self, name: object) -> bool:
        return name in self.known or name in self.definitions

    def of(self, definition: Definition) -> Expr:
        return run(self.named(definition.name, lambda: definition.span))

    def span(self, node: Node) -> Span:
        return self.source.span(node.token.offset)

    def __call__(self, node: Node) -> Expr:
        return run(self.read(node))

    def typed(self, node: Node, check: Callable[[Expr, str], Expr], what: str) -> Expr:
        with located(lambda: self.span(node)):
            return check(self(node), what)

    def read(self, node: Node) -> Task[Expr]:
        if node.op == "name":
            return (yield from self.named(node.token.text, lambda: self.span(node)))
        operands = []
        for operand in node.operands:
            operands.append((yield self.read(operand)))
        with located(lambda: self.span(node)):
            return self._applied(node, operands)

    def _applied(self, node: Node, operands: list[Expr]) -> Expr:
        if node.op == "number":
            return _number(node.token.text)
        if node.op == "quoted":
            raise ModelError.of("misplaced-label", "a label can be used only in a property", "use a formula here")
        if _ARITIES.get(node.op, len(operands)) != len(operands):
            message = f"'{node.op}' takes {_ARITIES[node.op]} arguments, not {len(operands)}"
            raise ModelError.of("wrong-arguments", message, "correct the call")
        return _DERIVED[node.op](*operands) if node.op in _DERIVED else operate(_OPERATORS[node.op], operands)

    def named(self, name: str, span: Callable[[], Span]) -> Task[Expr]:
        if name in self.known:
            return self.known[name]
        if name in ("true", "false"):
            return TRUE if name == "true" else FALSE
        definition = self.definitions.get(name)
        if self._original is not self and (name in self.renaming or not definition or definition.kind == "const"):
            return (yield from self._original.named(self.renaming.get(name, name), span))
        if definition is None:
            raise operators.undeclared(name, [*self.known, *self.definitions], "check its spelling", span())
        if name in self._open:
            raise operators.circular(name, definition.span)
        self._open.add(name)
        try:
            self.known[name] = yield from self._defined(definition)
        finally:
            self._open.remove(name)
        return self.known[name]

    def _defined(self, definition: Definition) -> Task[Expr]:
        name = definition.name
        value: Expr
        if definition.kind == "const" and name in self.values:
            value = const(self.values[name])
        elif definition.value is None:
            raise operators.missing_constant(name, definition.span)
        else:
            value = yield self.read(definition.value)
        if definition.kind != "const":
            return value
        what = f"the constant '{name}'"
        with located(definition.span):
            return const(constant(converted(value, definition.sort, what), what))


def _number(text: str) -> Expr:
    value = float(text)
    if not fits_a_double(value, text):
        message = f"the number {text[:40]} is outside the range of a double"
        raise ModelError.of("bad-number", message, "rescale the model")
    return const(int(text.lstrip("0") or "0") if text.isdigit() else value)
