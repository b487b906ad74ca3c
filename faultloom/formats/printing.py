"""Expressions as text: in the language of YAML nets, and the part that other languages have in common with it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from faultloom.metamodels.core.expressions import COMPARISONS, Apply, Const, Expr, Op, Param, Var, fold
from faultloom.metamodels.diagnostics import LimitExceeded
from faultloom.metamodels.model import Scalar

MAX_LENGTH = 2_000_000  # shared subexpressions are written out each time, which can double at every level
MAX_DEPTH = 180  # of brackets, so that the text can be read back
LOOSEST, OR, AND, NOT, COMPARISON, SUM, PRODUCT, ATOM = range(8)
LEVELS = {Op.OR: OR, Op.AND: AND, Op.ADD: SUM, Op.SUB: SUM, Op.MUL: PRODUCT, Op.DIV: PRODUCT, Op.MOD: PRODUCT}
LEVELS |= dict.fromkeys(COMPARISONS, COMPARISON)
_KEYWORDS = {"if", "then", "else", "and", "or", "not", "true", "false", "inf", "infinite", "unlimited"}


class Text(NamedTuple):
    """Printed text, how tightly it binds, and at most how deep its brackets go."""

    text: str
    level: int = ATOM
    depth: int = 0

    def binding(self, level: int) -> Text:
        return self if self.level >= level else Text(f"({self.text})", ATOM, self.depth + 1)

    def within(self, level: int) -> str:
        """As an operand of something that binds this tightly."""
        return self.binding(level + 1).text


def joined(pattern: str, separator: str, parts: Sequence[Text], level: int = ATOM) -> Text:
    """The parts in place of the pattern's `{}`."""
    inner = separator.join(part.text for part in parts)
    return Text(pattern.replace("{}", inner), level, max(part.depth for part in parts) + (level == ATOM))


def quoted(name: str) -> str:
    return name if re.fullmatch(r"\w+", name) else '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'


class Printer:
    """The language of YAML nets. Brackets keep the order of every operation, so the numbers read back exactly."""

    spellings: Mapping[Op, str] = {Op.AND: "AND", Op.OR: "OR", Op.NOT: "NOT "}
    functions: ClassVar[frozenset[Op]] = frozenset({Op.MIN, Op.MAX, Op.FLOOR, Op.CEIL, Op.ABS, Op.POW, Op.EXP, Op.LN})

    def __call__(self, expr: Expr) -> str:
        return fold(expr, self._node).text

    def _node(self, node: Expr, parts: list[Text]) -> Text:
        if isinstance(node, Const):
            return Text(self.literal(node.value), LOOSEST if node.value < 0 else ATOM)
        if isinstance(node, Var | Param):
            return Text(self.marking(node.id) if isinstance(node, Var) else self.parameter(node.id))
        assert isinstance(node, Apply)
        if sum(len(part.text) for part in parts) > MAX_LENGTH or max(part.depth for part in parts) > MAX_DEPTH:
            message = f"an expression passes the limit of {MAX_LENGTH:,} characters or {MAX_DEPTH} levels"
            raise LimitExceeded.of("expression-too-large", message, "convert to jani")
        return self.operation(node, parts)

    def literal(self, value: Scalar) -> str:
        return repr(value).lower()

    def marking(self, place: str) -> str:
        return f"mark({quoted(place)})"

    def parameter(self, name: str) -> str:
        return name if re.fullmatch(r"[^\W\d]\w*", name) and name.lower() not in _KEYWORDS else f"VAR({quoted(name)})"

    def operation(self, node: Apply, parts: list[Text]) -> Text:
        if node.op is Op.ITE:
            condition, then, otherwise = (part.binding(ATOM) for part in parts)
            text = f"IF {condition.text} THEN {then.text} ELSE {otherwise.text}"
            return Text(text, LOOSEST, max(condition.depth, then.depth, otherwise.depth))
        if node.op in self.functions:
            return joined(f"{node.op.value}({{}})", ", ", parts)
        return self.infix(node.op, parts)

    def infix(self, op: Op, parts: Sequence[Text]) -> Text:
        spelling = self.spellings.get(op, op.value)
        if op is Op.NOT:
            return joined(spelling + "{}", "", [parts[0].binding(ATOM)], NOT)
        level = LEVELS[op]
        first = parts[0].binding(level + (op in COMPARISONS))
        return joined("{}", f" {spelling} ", [first, *(part.binding(level + 1) for part in parts[1:])], level)


formula_text = Printer()
