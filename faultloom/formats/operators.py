"""Typed operators, constants and bounds, as the JANI and PRISM readers share them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Self

from faultloom.metamodels.core.expressions import (
    COMPARISONS,
    LOGICAL,
    TRUE,
    Const,
    Expr,
    Op,
    Sort,
    apply,
    const,
    ite,
    negation,
    nodes,
    variables,
)
from faultloom.metamodels.core.queries import Always, Direction, Next, Reach, Value, Window
from faultloom.metamodels.core.ranges import is_whole
from faultloom.metamodels.diagnostics import Diagnostic, ModelError, Span, Unsupported, suggestion
from faultloom.metamodels.model import Scalar

_MAX_EXACT_BITS = 4096
_EXACT: dict[Op, Callable[[list[Fraction]], Fraction]] = {
    Op.ADD: lambda values: sum(values, Fraction()),
    Op.SUB: lambda values: values[0] - values[1],
    Op.MUL: lambda values: math.prod(values, start=Fraction(1)),
    Op.DIV: lambda values: values[0] / values[1],
}
_OTHER_LOGICS = {
    "LTL": ("an LTL formula", "a probability takes exactly one of F, G, X, U, W and R, over conditions on states"),
    "CTL": (
        "a CTL path quantifier",
        "ask for a probability, such as Pmax=? [F goal], which is 0 if no path gets there",
    ),
    "multi": ("a multi-objective query, multi(...),", "ask for each objective by itself"),
    "quantile": ("a quantile query", "ask for the probability at several bounds"),
    "strategy": ("a strategy operator of a game", "ask for Pmin or Pmax"),
    "conditional": ("a conditional probability", "ask for the two probabilities by themselves"),
}


class _Rounded(float):
    """A folded constant that remembers its exact value, so that 1 - 1/3 - 2/3 is 0 and no edge appears from noise."""

    exact: Fraction

    @classmethod
    def of(cls, exact: Fraction) -> Self:
        rounded = cls(exact)
        rounded.exact = exact
        return rounded


@contextmanager
def located(span: Span | Callable[[], Span], faults: list[Diagnostic] | None = None) -> Iterator[None]:
    """Gives a position to faults that have none. With `faults`, it gathers them there and reading goes on."""
    try:
        yield
    except ModelError as error:
        where = span if isinstance(span, Span) else span()
        placed = [replace(fault, span=fault.span or where) for fault in error.diagnostics]
        if faults is None:
            raise type(error)(placed) from None
        faults.extend(placed)


@contextmanager
def set_aside(name: str, span: Span | Callable[[], Span], unreadable: dict[str, Diagnostic]) -> Iterator[None]:
    """A property that cannot be read does not spoil the others: its first fault is kept as a warning."""
    faults: list[Diagnostic] = []
    with located(span, faults):
        yield
    for fault in faults[:1]:
        unreadable[name] = replace(fault, message=f"property '{name}': {fault.message}", severity="warning")


def type_fault(message: str) -> ModelError:
    return ModelError.of("wrong-type", message, "conditions and numbers do not mix; turn one into the other explicitly")


def condition(expr: Expr, what: str) -> Expr:
    if expr.sort is not Sort.BOOL:
        raise type_fault(f"{what} must be a condition, not a number")
    return expr


def number(expr: Expr, what: str) -> Expr:
    if expr.sort is Sort.BOOL:
        raise type_fault(f"{what} must be a number, not a condition")
    return expr


def undefined(witness: Expr, sort: Sort = Sort.INT) -> Expr:
    """An expression whose evaluation is an error. The whole number `witness` keeps other tools from folding it."""
    broken = apply(Op.MOD, witness, 0)
    return apply(Op.EQ, broken, 0) if sort is Sort.BOOL else broken


def converted(expr: Expr, sort: Sort, what: str) -> Expr:
    """The expression as a value of this sort. A fraction is never rounded to an integer: it is an error."""
    if sort is Sort.BOOL:
        return condition(expr, what)
    if number(expr, what).sort is sort:
        return expr
    if sort is Sort.REAL:
        return const(float(expr.value)) if isinstance(expr, Const) and abs(expr.value) < 2**53 else expr
    rounded = apply(Op.FLOOR, expr)
    if is_whole(expr):
        return rounded
    if isinstance(expr, Const):
        raise ModelError.of("wrong-type", f"{what} must be a whole number, not {expr.value}", "use floor or ceil")
    return ite(apply(Op.EQ, rounded, expr), rounded, undefined(rounded))


def constant(expr: Expr, what: str) -> Scalar:
    if isinstance(expr, Const) and math.isfinite(expr.value):
        return expr.value
    if variables(expr) or any(isinstance(node, Value) for node in nodes(expr)):
        raise ModelError.of("not-constant", f"{what} depends on the state", "use constants only")
    raise ModelError.of("undefined-value", f"{what} has no finite value", "look for a division by 0 or an overflow")


def whole_constant(expr: Expr, what: str) -> int:
    return int(constant(converted(expr, Sort.INT, what), what))


def operate(op: Op, operands: Sequence[Expr]) -> Expr:
    """`apply`, with the sorts checked and arithmetic on constants done exactly."""
    what = f"an operand of '{op.value}'"
    if op is Op.ITE:
        condition(operands[0], "the test of a conditional")
    if op in (Op.ITE, Op.EQ, Op.NE):
        if (operands[-1].sort is Sort.BOOL) != (operands[-2].sort is Sort.BOOL):
            raise type_fault(f"'{op.value}' has a condition on one side and a number on the other")
    else:
        for operand in operands:
            (condition if op in LOGICAL else number)(operand, what)
    if op is Op.MOD and isinstance(operands[1], Const) and operands[1].value < 0:
        raise Unsupported.of("unsupported", "tools differ on a modulo by a negative number", "use a positive divisor")
    values = [operand.value for operand in operands if isinstance(operand, Const)]
    if op not in COMPARISONS and len(values) == len(operands):
        return _folded(op, operands, values)
    return apply(op, *operands)


def _folded(op: Op, operands: Sequence[Expr], values: list[Scalar]) -> Expr:
    result = apply(op, *operands)
    if not isinstance(result, Const):
        return result
    if not abs(result.value) < 1e308:
        raise ModelError.of("bad-number", f"'{op.value}' gives a number too large for a double", "rescale the model")
    if op not in _EXACT or result.sort is not Sort.REAL:
        return result
    exact = _EXACT[op]([value.exact if isinstance(value, _Rounded) else Fraction(repr(value)) for value in values])
    return const(_Rounded.of(exact) if exact.denominator.bit_length() < _MAX_EXACT_BITS else float(exact))


def implication(premise: Expr, conclusion: Expr) -> Expr:
    return operate(Op.OR, [negation(condition(premise, "a premise")), conclusion])


def logarithm(argument: Expr, base: Expr) -> Expr:
    """Exact at whole powers of the base, where a floor or a ceiling would magnify the least error."""
    quotient = apply(Op.DIV, operate(Op.LN, [argument]), operate(Op.LN, [base]))
    if isinstance(base, Const) and base.value == math.e:
        return apply(Op.LN, argument)
    nearest = apply(Op.FLOOR, apply(Op.ADD, quotient, 0.5))
    return ite(apply(Op.EQ, apply(Op.POW, base, nearest), argument), nearest, quotient)


def window(lower: float, upper: float, reward: str | None, *, open_ends: Sequence[bool], whole: bool) -> Window | None:
    """The closed window that means the same, or None if it is empty. `whole`: only whole numbers are reached."""
    if whole:
        lower = math.floor(lower) + 1 if open_ends[0] else math.ceil(lower)
        if upper < math.inf:
            upper = math.ceil(upper) - 1 if open_ends[1] else math.floor(upper)
    elif reward is not None and any(open_ends):  # a total may jump to a bound and stay there
        message = "a strict bound on a reward that is not a whole number is not supported"
        raise Unsupported.of("open-bound", message, "use a bound that includes its end")
    elif lower == upper and any(open_ends):
        return None
    elif open_ends[0] and lower == 0:
        raise Unsupported.of("open-bound", "a time bound that excludes only 0 is not supported", "include 0")
    return Window(lower, upper, reward) if lower <= upper else None


def unsupported(what: str, hint: str, span: Span | None = None) -> Unsupported:
    return Unsupported.of("unsupported", f"{what} is not supported", hint, span)


def other_logic(name: str, operator: str = "", span: Span | None = None) -> Unsupported:
    """The refusal of a kind of property that other checkers answer."""
    what, hint = _OTHER_LOGICS[name]
    shown = f" (the operator '{operator}')" if operator else ""
    return Unsupported.of("unsupported", f"{what} is not supported{shown}", hint, span)


def missing_constant(name: str, span: Span) -> ModelError:
    return ModelError.of("missing-constant", f"the constant '{name}' has no value", f"add --set {name}=VALUE", span)


def undeclared(name: str, known: Iterable[str], otherwise: str, span: Span | None, kind: str = "") -> ModelError:
    message = f"the {kind} '{name}' is not declared" if kind else f"'{name}' is not declared"
    return ModelError.of("undefined-name", message, suggestion(name, known, otherwise), span)


def circular(name: str, span: Span) -> ModelError:
    return ModelError.of("cycle", f"'{name}' is defined in terms of itself", "break the cycle", span)


def bound(expr: Expr, span: Span | None = None) -> float:
    """An end of a window."""
    if (value := constant(number(expr, "a bound"), "a bound")) < 0:
        raise ModelError.of("bad-bound", "a bound is negative", "use 0 or more", span)
    return float(value)


def path_probability(
    op: str, left: Expr, right: Expr, bounds: Sequence[Window | None], direction: Direction | None
) -> Expr:
    """Of the operator U, F, X, G, W or R. A bound that is None is empty."""
    windows = tuple(filter(None, bounds))
    if len(windows) < len(bounds):
        return const(0.0 if op in "UFX" else 1.0)
    if op in "UF":
        return Value(Reach(goal=right, stay=left, windows=windows), direction)
    if op in "GX" and not windows[1:]:
        only = windows[0] if windows else Window()
        return Value(Always(hold=right, window=only) if op == "G" else Next(goal=right, window=only), direction)
    if op == "X":
        raise unsupported("'X' with several bounds", "give it one")
    # Weak until, release and always each fail when an until holds.
    if op == "W":
        query = Reach(stay=negation(right), goal=negation(apply(Op.OR, left, right)), windows=windows)
    else:
        query = Reach(stay=TRUE if op == "G" else negation(left), goal=negation(right), windows=windows)
    return apply(Op.SUB, 1, Value(query, direction and direction.opposite))
