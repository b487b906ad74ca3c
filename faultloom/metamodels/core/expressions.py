"""One immutable, typed expression tree for guards, rates, rewards and properties.

Subtrees may be shared, and may be deep: every traversal goes through `nodes` or `fold`, which do not recurse.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, Generic, TypeVar

from faultloom.metamodels.graphs import depth_first
from faultloom.metamodels.model import Scalar

T = TypeVar("T")


class Sort(Enum):
    BOOL = "bool"
    INT = "int"
    REAL = "real"


class Op(Enum):
    """AND, OR, ADD, MUL, MIN and MAX take any number of operands. DIV is real; MOD has the divisor's sign."""

    AND = "and"
    OR = "or"
    NOT = "not"
    EQ = "="
    NE = "!="
    LT = "<"
    LE = "<="
    GT = ">"
    GE = ">="
    ADD = "+"
    SUB = "-"
    MUL = "*"
    DIV = "/"
    MOD = "%"
    MIN = "min"
    MAX = "max"
    FLOOR = "floor"
    CEIL = "ceil"
    ABS = "abs"
    POW = "pow"
    EXP = "exp"
    LN = "ln"
    ITE = "ite"


COMPARISONS = frozenset({Op.EQ, Op.NE, Op.LT, Op.LE, Op.GT, Op.GE})
LOGICAL = frozenset({Op.AND, Op.OR, Op.NOT})
VARIADIC = frozenset({Op.AND, Op.OR, Op.ADD, Op.MUL, Op.MIN, Op.MAX})

_MEANING: dict[Op, Callable[..., Any]] = {
    Op.AND: lambda *values: all(values),
    Op.OR: lambda *values: any(values),
    Op.NOT: operator.not_,
    Op.EQ: operator.eq,
    Op.NE: operator.ne,
    Op.LT: operator.lt,
    Op.LE: operator.le,
    Op.GT: operator.gt,
    Op.GE: operator.ge,
    Op.ADD: lambda *values: sum(values),
    Op.SUB: operator.sub,
    Op.MUL: lambda *values: math.prod(values),
    Op.DIV: operator.truediv,
    Op.MOD: operator.mod,
    Op.MIN: lambda *values: min(values),
    Op.MAX: lambda *values: max(values),
    Op.FLOOR: math.floor,
    Op.CEIL: math.ceil,
    Op.ABS: abs,
    Op.POW: math.pow,
    Op.EXP: math.exp,
    Op.LN: math.log,
    Op.ITE: lambda condition, then, otherwise: then if condition else otherwise,
}


class Expr:
    """A node. Only `Apply` has operands; every other subclass is a leaf."""

    __slots__ = ()
    sort: Sort

    @property
    def operands(self) -> tuple[Expr, ...]:
        return ()


@dataclass(frozen=True, slots=True)
class Const(Expr):
    """A literal. Build it with `const`; the sort keeps true, 1 and 1.0 apart."""

    value: Scalar
    sort: Sort


@dataclass(frozen=True, slots=True)
class Var(Expr):
    """A state variable of the core, or the marking of a place."""

    id: str
    sort: Sort = Sort.INT


@dataclass(frozen=True, slots=True)
class Param(Expr):
    """A named constant, whose value is in the model's `parameters`. None is left in the core."""

    id: str
    sort: Sort = Sort.REAL


class Apply(Expr):
    """An operator and its operands. Build it with `apply`, which folds constants."""

    __slots__ = ("_hash", "_operands", "op", "sort")

    def __init__(self, op: Op, operands: tuple[Expr, ...]) -> None:
        self.op = op
        self._operands = operands
        self.sort = _sort_of(op, operands)
        self._hash = hash((op, operands))

    @property
    def operands(self) -> tuple[Expr, ...]:
        return self._operands

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        pending: list[tuple[object, object]] = [(self, other)]
        compared = set()
        while pending:
            left, right = pending.pop()
            if left is right or (id(left), id(right)) in compared:
                continue
            if not isinstance(left, Apply):
                if left != right:
                    return False
            elif isinstance(right, Apply) and left._outline() == right._outline():
                compared.add((id(left), id(right)))
                pending.extend(zip(left.operands, right.operands, strict=True))
            else:
                return False
        return True

    def _outline(self) -> tuple[int, Op, int]:
        return self._hash, self.op, len(self._operands)

    def __reduce__(self) -> tuple[type[Apply], tuple[Op, tuple[Expr, ...]]]:
        return Apply, (self.op, self._operands)  # the cached hash holds in this process only

    def __repr__(self) -> str:
        return fold(
            self, lambda node, parts: f"{node.op.name}({', '.join(parts)})" if isinstance(node, Apply) else repr(node)
        )


def _sort_of(op: Op, operands: Sequence[Expr]) -> Sort:
    if op in LOGICAL or op in COMPARISONS or (op is Op.ITE and operands[1].sort is Sort.BOOL):
        return Sort.BOOL
    if op in (Op.FLOOR, Op.CEIL):
        return Sort.INT
    if op in (Op.DIV, Op.POW, Op.EXP, Op.LN) or any(operand.sort is Sort.REAL for operand in operands):
        return Sort.REAL
    return Sort.INT


def const(value: Scalar) -> Const:
    return Const(value, Sort.BOOL if isinstance(value, bool) else Sort.INT if isinstance(value, int) else Sort.REAL)


TRUE, FALSE, ZERO, ONE = const(True), const(False), const(0), const(1)


def as_expr(value: Expr | Scalar) -> Expr:
    return value if isinstance(value, Expr) else const(value)


def apply(op: Op, *operands: Expr | Scalar) -> Expr:
    """`op` over the operands, simplified where that is exact. An undefined constant (1/0) stays unfolded."""
    parts = tuple(map(as_expr, operands))
    if op is Op.ITE:
        if isinstance(parts[0], Const):
            return parts[1] if parts[0].value else parts[2]
        return parts[1] if parts[1] == parts[2] else Apply(op, parts)
    values = [part.value for part in parts if isinstance(part, Const)]
    if len(values) == len(parts):
        try:
            return const(_MEANING[op](*values))
        except (ArithmeticError, ValueError):
            return Apply(op, parts)
    if op in (Op.AND, Op.OR):
        if (op is Op.OR) in values:
            return const(op is Op.OR)
        parts = tuple(dict.fromkeys(part for part in parts if not isinstance(part, Const)))
    elif op in (Op.ADD, Op.MUL):
        parts = tuple(part for part in parts if part != (ZERO if op is Op.ADD else ONE))
    elif op is Op.NOT and isinstance(parts[0], Apply) and parts[0].op is Op.NOT:
        return parts[0].operands[0]
    elif op is Op.SUB and parts[1] == ZERO:
        return parts[0]
    return parts[0] if op in VARIADIC and len(parts) == 1 else Apply(op, parts)


def all_of(conditions: Iterable[Expr]) -> Expr:
    return apply(Op.AND, *conditions)


def any_of(conditions: Iterable[Expr]) -> Expr:
    return apply(Op.OR, *conditions)


def total(terms: Iterable[Expr]) -> Expr:
    return apply(Op.ADD, *terms)


def negation(condition: Expr) -> Expr:
    return apply(Op.NOT, condition)


def ite(condition: Expr, then: Expr | Scalar, otherwise: Expr | Scalar) -> Expr:
    return apply(Op.ITE, condition, then, otherwise)


def as_number(expr: Expr) -> Expr:
    """A condition as 0 or 1."""
    return ite(expr, 1, 0) if expr.sort is Sort.BOOL else expr


def as_condition(expr: Expr) -> Expr:
    """A number as the condition that it is not 0."""
    return expr if expr.sort is Sort.BOOL else apply(Op.NE, expr, 0)


def as_sort(expr: Expr, sort: Sort) -> Expr:
    if sort is Sort.BOOL:
        return as_condition(expr)
    return apply(Op.FLOOR, expr) if sort is Sort.INT and expr.sort is Sort.REAL else as_number(expr)


def nodes(*roots: Expr) -> Iterator[Expr]:
    """Every node below the roots once, operands first."""
    seen: set[int] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            stack.append((node, True))
            stack.extend((operand, False) for operand in reversed(node.operands))


class SharedFold(Generic[T]):
    """Computes bottom-up: `combine` gets a node and the results for its operands. They are kept for later roots."""

    def __init__(self, combine: Callable[[Expr, list[T]], T]) -> None:
        self._combine = combine
        self._results: dict[int, tuple[Expr, T]] = {}  # holding the node keeps its id from being reused

    def __call__(self, root: Expr) -> T:
        results, stack = self._results, [(root, False)]
        while stack:
            node, expanded = stack.pop()
            if expanded:
                results[id(node)] = node, self._combine(node, [results[id(operand)][1] for operand in node.operands])
            elif id(node) not in results:
                stack.append((node, True))
                stack += [(operand, False) for operand in reversed(node.operands)]
        return results[id(root)][1]


def fold(root: Expr, combine: Callable[[Expr, list[T]], T]) -> T:
    return SharedFold(combine)(root)


def substitution(leaves: Mapping[Expr, Expr]) -> SharedFold[Expr]:
    """Replaces leaves in any number of expressions, simplifies, and keeps shared what was shared."""
    return SharedFold(lambda node, parts: apply(node.op, *parts) if isinstance(node, Apply) else leaves.get(node, node))


def substitute(root: Expr, leaves: Mapping[Expr, Expr]) -> Expr:
    return substitution(leaves)(root)


def conjuncts(condition: Expr) -> list[Expr]:
    """The parts of a conjunction in order, however it is nested."""

    def parts(node: Expr) -> tuple[Expr, ...]:
        return node.operands if isinstance(node, Apply) and node.op is Op.AND else ()

    return [node for node in depth_first([condition], parts)[0] if not parts(node)]


def bind(root: Expr, parameters: Mapping[str, Scalar]) -> Expr:
    """Put in the values of the named constants."""
    named = [node for node in nodes(root) if isinstance(node, Param) and node.id in parameters]
    return substitute(root, {node: const(parameters[node.id]) for node in named}) if named else root


def variables(*roots: Expr) -> list[str]:
    """The ids of the state variables that the expressions read, in order of appearance."""
    return list(dict.fromkeys(node.id for node in nodes(*roots) if isinstance(node, Var)))


def value_of(root: Expr, state: Mapping[str, Scalar] | None = None) -> Scalar | None:
    """The value in a state; None if it is undefined or depends on something else."""
    known = state or {}
    leaves: dict[Expr, Expr] = {
        node: const(known[node.id]) for node in nodes(root) if isinstance(node, Var) and node.id in known
    }
    result = substitute(root, leaves)
    return result.value if isinstance(result, Const) else None
