"""The modular route: solve independent parts alone, and combine them by BDD, for the measures where that is exact."""

from __future__ import annotations

import math
from collections.abc import Sequence

from faultloom.metamodels.core.queries import Direction
from faultloom.metamodels.diagnostics import ModelError
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.fault_tree import FaultTree, Not, Xor
from faultloom.metamodels.tree.laws import Erlang
from faultloom.metamodels.tree.maintenance import Inspection
from faultloom.solving.results import Question, Result
from faultloom.solving.routes.modular.combination import SURVIVAL, Combination
from faultloom.solving.routes.modular.decomposition import Decomposition, decompose
from faultloom.solving.routes.modular.mean_time import integrate, pace_of

Range = tuple[float, float]
# A part that leaves a choice which this route cannot combine, or an event with no formula for the question.
_NOT_THIS_ROUTE = {"needs-direction", "no-closed-form"}


def answer(tree: FaultTree, questions: Sequence[Question], settings: Settings) -> dict[Question, Result]:
    """The questions about a prepared tree that this route can answer."""
    batches: dict[tuple[str, bool], list[Question]] = {}
    for question in questions:
        long_run = question.time is None
        measure = "unavailability" if question.measure == "average-unavailability" and long_run else question.measure
        if measure in ("unreliability", "unavailability", "mttf"):
            batches.setdefault((measure, long_run), []).append(question)
    results: dict[Question, Result] = {}
    for (measure, _), batch in batches.items():
        parts = decompose(tree, first_failure=measure != "unavailability", with_groups=settings.uses("groups"))
        try:
            results |= _answer_batch(parts, measure, batch, settings) if parts else {}
        except ModelError as error:
            if any(cause.code not in _NOT_THIS_ROUTE for cause in error.diagnostics):
                raise
    return results


def _answer_batch(
    parts: Decomposition, measure: str, batch: list[Question], settings: Settings
) -> dict[Question, Result]:
    combination = Combination(parts, settings)
    if measure == "mttf":
        least = most = _mean_time(combination, settings)
    else:
        least, most = _probabilities(combination, measure, [math.inf if q.time is None else q.time for q in batch])
    results = {}
    for question, *ranges in zip(batch, least, most, strict=False):
        values = [lower if lower == upper else (lower + upper) / 2 for lower, upper in ranges]
        errors = [0.0 if lower == upper else (upper - lower) / 2 * (1 + 1e-9) for lower, upper in ranges]
        if all(error <= max(settings.tolerance * value, 1e-280) for value, error in zip(values, errors, strict=True)):
            results[question] = Result(
                measure=question.measure,
                time=question.time,
                min=min(values),
                max=max(values),
                error=max(errors),
                method="modular",
                states=combination.states,
            )
    return results


def _probabilities(combination: Combination, measure: str, times: list[float]) -> tuple[list[Range], list[Range]]:
    parts = combination.parts
    trees = [*parts.modules.values(), *(group.tree for layer in parts.layers for group in layer.groups)]
    in_the_long_run = measure == "unavailability" and times == [math.inf]
    if in_the_long_run and sum(map(_has_fixed_dates, trees)) > 1:
        return [], []  # parts that follow the same calendar are not independent on average
    # Under coherent gates, each part's own best choices are best for the whole, at any one time.
    monotone = not in_the_long_run and not any(isinstance(gate, Not | Xor) for gate in parts.tree.elements)
    try:
        sides = [combination.at(measure, times, None).failed]
    except ModelError as error:
        if not monotone or error.diagnostics[0].code != "needs-direction":
            raise
        sides = [combination.at(measure, times, direction).failed for direction in Direction]
    least, most = (
        [(float(lower), min(float(upper), 1.0)) for lower, upper in side.T] for side in (sides[0], sides[-1])
    )
    return least, most


def _has_fixed_dates(tree: FaultTree) -> bool:
    return any(not isinstance(inspection.interval, Erlang) for inspection in tree.all(Inspection))


def _mean_time(combination: Combination, settings: Settings) -> list[Range]:
    pace = pace_of(combination.parts.tree)
    if pace is None:
        return []
    may_last, might_last = combination.at(SURVIVAL, [math.inf], None).working[:, 0] > 0
    if might_last:
        return [(math.inf, math.inf)] if may_last else []
    lower, upper = integrate(lambda times: combination.at(SURVIVAL, times, None).working, pace, settings.tolerance)
    return [(float(lower), float(upper))]
