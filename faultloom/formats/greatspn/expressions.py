"""GreatSPN's expressions, in the spellings of both its editor and its .net files."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from faultloom.formats.formulas import FormulaError, parse_formula, syntax_tree
from faultloom.metamodels.diagnostics import suggestion
from faultloom.metamodels.expressions import (
    VARIADIC,
    Expr,
    Op,
    Sort,
    apply,
    as_condition,
    as_number,
    const,
    ite,
    negation,
)
from faultloom.metamodels.model import Scalar
from faultloom.metamodels.net_arithmetic import never_negative

if TYPE_CHECKING:
    from lark import Lark

_GRAMMAR = r"""
?start: formula ";"?
?formula: implication | (_WHEN formula ":" formula ";")* _EVER formula ";" -> cases
?implication: disjunction (IMPLIES disjunction)*
?disjunction: conjunction (OR conjunction)*
?conjunction: negation (AND negation)*
?negation: _NOT negation -> not | comparison
?comparison: sum (COMPARE sum)?
?sum: product (SIGN product)*
?product: signed (TIMES signed)*
?signed: SIGN signed -> sign | atom
?atom: NUMBER -> number | NAME -> name | MARKING -> marking
     | NAME "[" formula ("," formula)* "]" -> call
     | "(" formula ")"
_WHEN.2: /when\b/
_EVER.2: /ever\b/
IMPLIES.3: "->" | "<->"
OR.2: /\|\|?|or?\b/
AND.2: /&&?|and\b/
_NOT.2: /[!~]|not\b/
COMPARE.2: /<=|>=|<>|!=|\/=|==|=|<|>/
SIGN: "+" | "-"
TIMES: "*" | "/"
MARKING: /#\s*([\w']+|\([^()]+\))/
NUMBER: /([0-9]+(?:\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?/i
NAME: /[^\W\d][\w']*/
%ignore /\s+/
"""
_SPELLINGS = {"==": "=", "<>": "!=", "/=": "!=", "|": "or", "||": "or", "o": "or", "&": "and", "&&": "and"}
_ARITY = dict.fromkeys(("Abs", "Ceil", "Floor", "Round", "Exp", "Sqrt"), 1)
_ARITY |= dict.fromkeys(("Min", "Max", "Mod", "Pow", "Fract"), 2) | {"If": 3}


class _Value(NamedTuple):
    """Whole numbers divide with a remainder where a whole number is wanted, and exactly where a real one is."""

    real: Expr
    whole: Expr


@dataclass
class Vocabulary:
    """What the names in a file stand for."""

    places: dict[str, Expr] = field(default_factory=dict)
    constants: dict[str, Expr] = field(default_factory=dict)
    parameters: Mapping[str, Scalar] = field(default_factory=dict)

    def parse(self, text: str, *, whole: bool = False) -> Expr:
        """Raises `FormulaError`."""
        text = text.strip().replace("\u2212", "-")
        if text in self.constants:
            return self.constants[text]
        if re.fullmatch(r"[+-]?[0-9.,]*[0-9]\.?([eE][+-]?[0-9]+)?", text) and text.count(".") < 2:
            return parse_formula(text, {})
        root = syntax_tree(text, _parser())
        built: dict[int, _Value] = {}
        for node in root.iter_subtrees():
            words = [str(child) for child in node.children if isinstance(child, str)]
            operands = [built[id(child)] for child in node.children if not isinstance(child, str)]
            if operands:
                built[id(node)] = self._operation(node.data, words, operands)
            else:
                leaf = self._leaf(node.data, words[0])
                built[id(node)] = _Value(leaf, leaf)
        return built[id(root)].whole if whole else built[id(root)].real

    def _leaf(self, rule: str, word: str) -> Expr:
        if rule == "number":
            return parse_formula(word, {})
        if rule == "marking":
            name = word.strip("#() \t\n")
            if name not in self.places:
                raise FormulaError(f"there is no place '{name}'", suggestion(name, self.places, "correct the name"))
            return self.places[name]
        if word in self.constants:
            return self.constants[word]
        if word.lower() in ("true", "false"):
            return const(word.lower() == "true")
        hint = f"write #{word} for its tokens" if word in self.places else "declare it as a constant"
        raise FormulaError(f"'{word}' is not a number or a constant", suggestion(word, self.constants, hint))

    def _operation(self, rule: str, words: list[str], operands: list[_Value]) -> _Value:
        reals, wholes = [each.real for each in operands], [each.whole for each in operands]
        all_whole = all(each.sort is not Sort.REAL for each in wholes)
        if rule == "comparison":
            condition = self._chain(words, wholes if all_whole else reals, whole=all_whole)
            return _Value(condition, condition)
        real = self._combined(rule, words, reals, whole=False)
        rounds = rule == "call" and words[0].title() in ("Floor", "Ceil", "Round")
        return _Value(real, self._combined(rule, words, wholes, whole=True) if all_whole and not rounds else real)

    def _combined(self, rule: str, words: list[str], operands: list[Expr], *, whole: bool) -> Expr:
        if rule == "call":
            return self._call(words[0], operands, whole=whole)
        if rule == "not":
            return negation(as_condition(operands[0]))
        if rule == "sign":
            return apply(Op.MUL, -1 if words[0] == "-" else 1, as_number(operands[0]))
        if rule == "cases":
            result = as_number(operands[-1])
            for index in reversed(range(0, len(operands) - 1, 2)):
                result = ite(as_condition(operands[index]), as_number(operands[index + 1]), result)
            return result
        return self._chain(words, operands, whole=whole)

    def _chain(self, words: list[str], operands: list[Expr], *, whole: bool) -> Expr:
        words = [_SPELLINGS.get(word, word) for word in words]
        run = operands[:1]  # operands of one operator in a row, which stay flat
        for word, following, operand in zip(words, [*words[1:], None], operands[1:], strict=True):
            run.append(operand)
            if word in ("->", "<->"):
                left, right = map(as_condition, run)
                run = [apply(Op.OR, negation(left), right) if word == "->" else ite(left, right, negation(right))]
            elif word != following or Op(word) not in VARIADIC:
                run = [self._applied(Op(word), run, whole=whole)]
        return run[0]

    def _applied(self, op: Op, operands: list[Expr], *, whole: bool) -> Expr:
        """Whole division and `Mod` cut toward zero, as in Java and C."""
        parts = list(map(as_condition if op in (Op.AND, Op.OR) else as_number, operands))
        value = apply(op, *parts)
        if op is not Op.MOD and not (op in (Op.DIV, Op.POW) and whole):
            return value
        if all(never_negative(part, self.parameters) for part in parts):
            return value if op is Op.MOD else apply(Op.FLOOR, value)
        if op is Op.MOD:
            size = apply(Op.MOD, *(apply(Op.ABS, part) for part in parts))
            return ite(apply(Op.GE, parts[0], 0), size, apply(Op.MUL, -1, size))
        return ite(apply(Op.GE, value, 0), apply(Op.FLOOR, value), apply(Op.CEIL, value))

    def _call(self, written: str, operands: list[Expr], *, whole: bool) -> Expr:
        name = written.title()
        if name not in _ARITY:
            raise FormulaError(f"the function '{written}' is not supported", f"the functions are {', '.join(_ARITY)}")
        if _ARITY[name] != len(operands):
            raise FormulaError(f"'{written}' got {len(operands)} arguments", f"give it {_ARITY[name]}")
        if name == "If":
            return ite(as_condition(operands[0]), *map(as_number, operands[1:]))
        if name == "Round":
            return apply(Op.FLOOR, apply(Op.ADD, as_number(operands[0]), 0.5))
        if name == "Sqrt":
            return apply(Op.POW, as_number(operands[0]), 0.5)
        return self._applied(Op.DIV if name == "Fract" else Op[name.upper()], operands, whole=whole)


@cache
def _parser() -> Lark:
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr")
