"""What the adapters to outside checkers share: outcomes that may be refusals."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from faultloom.backends.estimates import Estimate, combine
from faultloom.metamodels.core.expressions import Expr
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError

Outcome = Estimate | ModelError


def timed_out(checker: str, seconds: float) -> LimitExceeded:
    return LimitExceeded.of("timeout", f"{checker} gave no answer in {seconds:g} s", "raise --timeout")


def on_listed_chain(outcomes: Sequence[Outcome]) -> list[Outcome]:
    return [replace(each, listed=True) if isinstance(each, Estimate) else each for each in outcomes]


def estimates(outcomes: Sequence[Outcome]) -> list[Estimate]:
    """Raises the first refusal, if there is one."""
    for outcome in outcomes:
        if isinstance(outcome, ModelError):
            raise outcome
    return [outcome for outcome in outcomes if isinstance(outcome, Estimate)]


def outcome_of(compute: Callable[[], Estimate]) -> Outcome:
    try:
        return compute()
    except ModelError as error:
        return error


def combined(expr: Expr, leaves: Mapping[Expr, Outcome]) -> Outcome:
    """The value of an expression, or the first refusal of one of its leaves."""
    return outcome_of(lambda: combine(expr, dict(zip(leaves, estimates(list(leaves.values())), strict=True))))
