"""Expressions in GreatSPN's language."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from functools import reduce

from faultloom.formats.greatspn.writer.conditions import MAX_WHOLE
from faultloom.formats.names import Names
from faultloom.formats.printing import LOOSEST, Printer, Text, joined
from faultloom.metamodels.core.expressions import LOGICAL, Apply, Op, Sort
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.model import Scalar
from faultloom.metamodels.net.arithmetic import never_negative

RESERVED = """True False true false Infinite clock Act PROB_TA in CN Card Subclass Min Max Mod Pow Fract Factorial Abs
Sin Cos Tan Asin Acos Atan Exp Log Sqrt Ceil Floor Round Binomial If when ever All is ordered unordered circular enum
agent FromList FromTable FromTimeTable Call FBA Rect Uniform Triangular Erlang TruncatedExp Pareto DiracDelta
and or not S"""
RESERVED_FOR_CONSTANTS = ("x", "I", "R", "o")  # which are free after a #
RESERVED_IN_GUARDS = "o u fact comb sqrt pow inv max min FLUSH"  # by GSPNRG
_EDITOR = {Op.AND: "&&", Op.OR: "||", Op.NOT: "!", Op.EQ: "=="}
_NET_FILE = {Op.AND: "&&", Op.OR: "||", Op.NOT: "!", Op.NE: "/="}  # which both the editor and the solvers read


def numeral(value: Scalar) -> str:
    """DSPN-Tool reads no exponent in an expression, and a real number needs its point."""
    if isinstance(value, int):
        return repr(value)
    digits = f"{Decimal(repr(value)):f}"
    return digits if "." in digits else f"{digits}.0"


def _call(name: str, *parts: Text) -> Text:
    return joined(name + "[{}]", ", ", parts)


class GreatSpnPrinter(Printer):
    def __init__(self, names: Names, parameters: Mapping[str, Scalar], *, net_file: bool) -> None:
        self.names, self.parameters, self.net_file = names, parameters, net_file
        self.spellings = _NET_FILE if net_file else _EDITOR

    def literal(self, value: Scalar) -> str:
        """GSPNRG has no truth values, and the editor's minus sign takes all that follows it."""
        if isinstance(value, bool):
            return "1 > 0" if value else "0 > 1"
        return "0 - " * (value < 0) + numeral(abs(value) if abs(value) <= MAX_WHOLE else float(abs(value)))

    def marking(self, place: str) -> str:
        return "#" + self.names(place)

    def parameter(self, name: str) -> str:
        return self.names(name, "constant")

    def operation(self, node: Apply, parts: list[Text]) -> Text:
        op = node.op
        if op in LOGICAL:
            return self.infix(op, parts)
        if op is Op.ITE and node.sort is Sort.BOOL:
            cases = [parts[:2], [self.infix(Op.NOT, parts[:1]), parts[2]]]
            return self.infix(Op.OR, [self.infix(Op.AND, case) for case in cases])
        if op is Op.ITE:
            return self._choice(*parts)
        if op is Op.LN:
            raise Unsupported.of("unsupported", "GreatSPN's expressions have no logarithm", "convert to jani or yaml")
        numbers = [
            self._choice(part, Text("1"), Text("0")) if operand.sort is Sort.BOOL else part
            for operand, part in zip(node.operands, parts, strict=True)
        ]
        return self._arithmetic(node, numbers)

    def _choice(self, condition: Text, then: Text, otherwise: Text) -> Text:
        if not self.net_file:
            return _call("If", condition, then, otherwise)
        parts = [part.binding(LOOSEST + 1) for part in (condition, then, otherwise)]
        text = "when {}: {}; ever {};".format(*(part.text for part in parts))
        return Text(text, LOOSEST, max(part.depth for part in parts))

    def _arithmetic(self, node: Apply, parts: list[Text]) -> Text:
        op = node.op
        if op in (Op.DIV, Op.POW) and all(operand.sort is not Sort.REAL for operand in node.operands):
            parts = [self.infix(Op.MUL, [Text("1.0"), parts[0]]), parts[1]]  # or GreatSPN may drop the fraction
        if op is Op.MOD:
            rest = _call("Mod", *parts)  # which has the dividend's sign there, and the divisor's here
            plain = all(never_negative(operand, self.parameters) for operand in node.operands)
            return rest if plain else _call("Mod", self.infix(Op.ADD, [rest, parts[1]]), parts[1])
        if op in (Op.MIN, Op.MAX):
            while parts[1:]:  # in pairs, so that the brackets stay shallow
                pairs = (parts[start : start + 2] for start in range(0, len(parts), 2))
                parts = [reduce(lambda left, right: _call(op.value.title(), left, right), pair) for pair in pairs]
            return parts[0]
        return _call(op.value.title(), *parts) if op in self.functions else self.infix(op, parts)
