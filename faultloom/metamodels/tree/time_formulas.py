"""Formulas over Open-PSA's numeric operators, in decimal arithmetic so that `1 - exp(-x)` keeps its digits."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, getcontext, localcontext
from functools import reduce

from faultloom.metamodels.tree.laws import Glm, Law, PeriodicTest, Weibull, not_a_rate

D = Decimal
_DIGITS = (70, 420)  # the second is for results so near 0 or 1 that the first may have lost them
_NEAR = D("1e-30")
MANY = range(1, 1 << 31)


class Undefined(ValueError):
    """A formula has no value. The argument says why."""


def exact(value: float) -> Decimal:
    """The number as it was typed, so that three periods of 0.1 end at 0.3."""
    return D(repr(float(value)))


def _series(first: Decimal, ratio: Callable[[int], Decimal]) -> Decimal:
    total, term, index = D(0), first, 0
    while total + term != total:
        index += 1
        total, term = total + term, term * ratio(index)
    return total


def _atan(x: Decimal) -> Decimal:
    for _ in range(3):  # halve the angle, so that the series falls fast
        x /= 1 + (1 + x * x).sqrt()
    return 8 * _series(x, lambda n: -x * x * (2 * n - 1) / (2 * n + 1))


def _pi() -> Decimal:
    return 4 * _atan(D(1))


def _sin(x: Decimal) -> Decimal:
    x = x.remainder_near(2 * _pi())
    return _series(x, lambda n: -x * x / (2 * n * (2 * n + 1)))


def _cos(x: Decimal) -> Decimal:
    return 1 - 2 * _sin(x / 2) ** 2


def _asin(x: Decimal) -> Decimal:
    return 2 * _atan(x / (1 + (1 - x * x).sqrt()))


def _require(problems: Iterator[tuple[str, str]]) -> None:
    for cause, _ in problems:
        raise Undefined(f"it {cause}")


def _exponential(rate: Decimal, time: Decimal) -> Decimal:
    _require(not_a_rate("rate", float(rate)))
    return 1 - (-rate * time).exp()


def _glm(demand: Decimal, rate: Decimal, repair: Decimal, time: Decimal) -> Decimal:
    _require(Glm(float(demand), float(rate), float(repair)).problems())
    memory = (-(rate + repair) * time).exp()
    return demand * memory + (rate / (rate + repair) * (1 - memory) if rate else 0)


def _weibull(scale: Decimal, shape: Decimal, shift: Decimal, time: Decimal) -> Decimal:
    _require(Weibull(float(shape), float(scale), float(shift)).problems())
    return 1 - (-((max(time - shift, D(0)) / scale) ** shape)).exp()


def periodic_test_law(arguments: Sequence[float]) -> PeriodicTest:
    """The law with Open-PSA's 3, 4 or 10 arguments before the time."""
    if len(arguments) == 3:
        return PeriodicTest(arguments[0], arguments[1], arguments[2])
    if len(arguments) == 4:
        return PeriodicTest(arguments[0], arguments[2], arguments[3], arguments[1])
    rate, in_test, repair, period, first, failure, duration, available, coverage, restart = arguments
    return PeriodicTest(rate, period, first, repair, in_test, failure, duration, bool(available), coverage, restart)


def periodic_test_arguments(law: PeriodicTest) -> tuple[float, ...]:
    """The shortest list of arguments that `periodic_test_law` turns into this law."""
    if law.repair_rate is None:
        return law.rate, law.period, law.first_test
    if law == PeriodicTest(law.rate, law.period, law.first_test, law.repair_rate):
        return law.rate, law.repair_rate, law.period, law.first_test
    test = (law.test_failure, law.test_duration, float(law.available_in_test), law.coverage, law.bad_restart)
    return law.rate, law.rate_in_test, law.repair_rate, law.period, law.first_test, *test


Matrix = list[list[Decimal]]  # between the states working, failed unseen and in repair


def _product(left: Matrix, right: Matrix) -> Matrix:
    return [[sum(map(operator.mul, row, column), D(0)) for column in zip(*right, strict=True)] for row in left]


def _in_service(law: PeriodicTest, time: Decimal) -> Matrix:
    rate, repair = exact(law.rate), exact(law.repair_rate or 0)
    works, waits = (-rate * time).exp(), (-repair * time).exp()
    back = repair * (time * works if rate == repair else (works - waits) / (repair - rate))
    back *= 1 - exact(law.bad_restart)
    return [[works, 1 - works, D(0)], [D(0), D(1), D(0)], [back, 1 - back - waits, waits]]


def _in_test(law: PeriodicTest, time: Decimal) -> Matrix:
    if law.repair_rate is None:
        return [[D(1), D(0), D(0)]] * 3
    works, found = (1 - exact(law.test_failure)) * (-exact(law.rate_in_test) * time).exp(), exact(law.coverage)
    return [
        [works, (1 - works) * (1 - found), (1 - works) * found],
        [D(0), 1 - found, found],
        _in_service(law, time)[2],
    ]


def _periodic_test(*arguments: Decimal) -> Decimal:
    law, time = periodic_test_law([float(argument) for argument in arguments[:-1]]), arguments[-1]
    _require(law.problems())
    first, period, duration = exact(law.first_test), exact(law.period), exact(law.test_duration)
    state = _in_service(law, min(time, first))[:1]
    if time <= first:
        return 1 - state[0][0]
    whole, rest = divmod(time - first, period)
    rounds = int(whole)
    if rest == 0 and duration == 0:  # an instant test that is due just now has not happened yet
        rounds, rest = rounds - 1, period
    one_round = _product(_in_test(law, duration), _in_service(law, period - duration))
    while rounds:
        state = _product(state, one_round) if rounds & 1 else state
        one_round, rounds = _product(one_round, one_round), rounds >> 1
    last = _product(_in_test(law, min(rest, duration)), _in_service(law, max(rest - duration, D(0))))
    if rest <= duration and not law.available_in_test:
        last = [[D(0), D(1), D(0)], *last[1:]]
    return 1 - _product(state, last)[0][0]


def _timed(law: Callable[..., Decimal]) -> Callable[..., Decimal]:
    def at_time(*arguments: Decimal) -> Decimal:
        _require(not_a_rate("time", float(arguments[-1])))
        return law(*arguments)

    return at_time


# For each operator, the numbers of operands that it takes, and its meaning.
OPERATORS: dict[str, tuple[range | tuple[int, ...], Callable[..., Decimal | bool | int]]] = {
    "pi": ((0,), _pi),
    "neg": ((1,), operator.neg),
    "abs": ((1,), abs),
    "add": (MANY, lambda *values: sum(values)),
    "sub": (MANY, lambda *values: reduce(operator.sub, values)),
    "mul": (MANY, lambda *values: math.prod(values)),
    "div": (MANY, lambda *values: reduce(operator.truediv, values)),
    "min": (MANY, lambda *values: min(values)),
    "max": (MANY, lambda *values: max(values)),
    "mean": (MANY, lambda *values: sum(values, D(0)) / len(values)),
    "mod": ((2,), lambda left, right: D(int(left)) % D(int(right))),
    "pow": ((2,), lambda base, power: base**power if power else 1),
    "sqrt": ((1,), D.sqrt),
    "exp": ((1,), D.exp),
    "log": ((1,), D.ln),
    "log10": ((1,), D.log10),
    "ceil": ((1,), lambda x: x.to_integral_value("ROUND_CEILING")),
    "floor": ((1,), lambda x: x.to_integral_value("ROUND_FLOOR")),
    "sin": ((1,), _sin),
    "cos": ((1,), _cos),
    "tan": ((1,), lambda x: _sin(x) / _cos(x)),
    "asin": ((1,), _asin),
    "acos": ((1,), lambda x: 2 * _asin(((1 - x) / 2).sqrt())),
    "atan": ((1,), _atan),
    "sinh": ((1,), lambda x: (x.exp() - (-x).exp()) / 2),
    "cosh": ((1,), lambda x: (x.exp() + (-x).exp()) / 2),
    "tanh": ((1,), lambda x: (1 - 2 / ((2 * abs(x)).exp() + 1)).copy_sign(x)),
    "not": ((1,), operator.not_),
    "and": (MANY, lambda *values: all(values)),
    "or": (MANY, lambda *values: any(values)),
    "eq": ((2,), operator.eq),
    "df": ((2,), operator.ne),
    "lt": ((2,), operator.lt),
    "gt": ((2,), operator.gt),
    "leq": ((2,), operator.le),
    "geq": ((2,), operator.ge),
    "ite": ((3,), lambda condition, then, otherwise: then if condition else otherwise),
    "exponential": ((2,), _timed(_exponential)),
    "GLM": ((4,), _timed(_glm)),
    "Weibull": ((4,), _timed(_weibull)),
    "periodic-test": ((4, 5, 11), _timed(_periodic_test)),
}


@dataclass(frozen=True, slots=True)
class Step:
    """`number` (its `value`), `time`, or an Open-PSA operator over the results of earlier steps, counted from 0."""

    op: str
    operands: tuple[int, ...] = ()
    value: float = 0.0


@dataclass(frozen=True, slots=True)
class TimeFormula(Law):
    """Failed at each time with the probability that the last step gives. It says nothing of the path there."""

    noun = "formula over time"

    steps: tuple[Step, ...]

    def problems(self) -> Iterator[tuple[str, str]]:
        if not self.steps:
            yield "has a formula with no steps", "add the steps"
        for index, step in enumerate(self.steps):
            counts = (0,) if step.op in ("number", "time") else OPERATORS.get(step.op, ((), None))[0]
            if len(step.operands) not in counts or not math.isfinite(step.value):
                yield f"has the step '{step.op}' with {len(step.operands)} operands", "use an Open-PSA operator"
            if not all(0 <= operand < index for operand in step.operands):
                yield f"has a step {index} that uses a later one", "refer to earlier steps only, counted from 0"


def law_steps(op: str, arguments: Sequence[float]) -> tuple[Step, ...]:
    """A built-in with constant arguments, at the mission time."""
    numbers = [Step("number", value=argument) for argument in arguments]
    return (*numbers, Step("time"), Step(op, tuple(range(len(numbers) + 1))))


def built_in(law: Law) -> tuple[Step, ...] | None:
    """The formula of a law that is one of Open-PSA's built-ins, other than the exponential."""
    match law:
        case Glm():
            return law_steps("GLM", (law.demand, law.rate, law.repair_rate))
        case Weibull():
            return law_steps("Weibull", (law.scale, law.shape, law.shift))
        case PeriodicTest():
            return law_steps("periodic-test", periodic_test_arguments(law))
    return None


def _apply(op: str, operands: list[Decimal | Undefined]) -> Decimal | Undefined:
    """An undefined operand spoils the result, unless it is the branch not taken."""
    if op == "ite" and not isinstance(operands[0], Undefined):
        return operands[1] if operands[0] else operands[2]
    for operand in operands:
        if isinstance(operand, Undefined):
            return operand
    try:
        value = D(OPERATORS[op][1](*operands))
        if value.is_finite() and value.adjusted() < getcontext().prec + 400:
            return value
    except Undefined as problem:
        return problem
    except ArithmeticError:
        pass
    return Undefined(f"'{op}' of {', '.join(f'{operand:.6g}' for operand in operands)} is undefined or too large")


def _value(steps: Sequence[Step], time: float | None) -> Decimal:
    results: list[Decimal | Undefined] = []
    for step in steps:
        if step.op == "number":
            results.append(exact(step.value))
        elif step.op == "time":
            results.append(Undefined("it depends on the mission time") if time is None else exact(time))
        else:
            results.append(_apply(step.op, [results[operand] for operand in step.operands]))
    if isinstance(results[-1], Undefined):
        raise results[-1]
    return results[-1]


def evaluate(steps: Sequence[Step], time: float | None = None) -> tuple[float, float]:
    """A formula's value and 1 minus it, each rounded once. Raises `Undefined`."""
    for digits in _DIGITS:
        with localcontext(Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX)):
            value = _value(steps, time)
            complement = 1 - value
            if min(abs(value), abs(complement)) > _NEAR:
                break
    if not math.isfinite(float(value)):
        raise Undefined(f"its value {value:.6g} is too large")
    return float(value) + 0.0, float(complement) + 0.0
