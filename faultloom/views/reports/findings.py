"""The sections of a report that hold results. One that cannot be computed says why, and spoils no other."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.decision.ndrft import Ndrft
from faultloom.metamodels.diagnostics import LimitExceeded, Unsupported
from faultloom.metamodels.encounter import Encounter
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.solving.kinds import lowered
from faultloom.solving.planner import answer, answer_properties
from faultloom.solving.results import Question, Result
from faultloom.solving.trees.measures import STATIC_ONLY, is_static
from faultloom.views.drawing import draw
from faultloom.views.notebook import curves
from faultloom.views.plots import plot
from faultloom.views.reports.content import Figure, Section, Table
from faultloom.workflows.validation.comparisons import Validation

_CURVE_POINTS = 24
_MOST_CURVES = 8
_MOST_ROWS = 25


@contextmanager
def noting_refusals(section: Section, what: str) -> Iterator[None]:
    try:
        yield
    except (Unsupported, LimitExceeded) as refusal:
        section.points.append(f"{what} could not be computed: {refusal.diagnostics[0].message}.")


def result_rows(results: Iterable[Result]) -> list[dict[str, object]]:
    listed = list(results)
    ranges = any(result.min != result.max for result in listed)
    return [
        {"measure": result.measure, "time": result.time}
        | ({"minimum": result.min, "maximum": result.max} if ranges else {"value": result.min})
        | {"error": f"± {result.error:.1e}", "method": result.method, "states": result.states}
        for result in listed
    ]


def _details(results: Iterable[Result]) -> Iterator[Table]:
    for result in results:
        for title, rows in result.details.items():
            shown = f" (the first {_MOST_ROWS} of {len(rows)})" if len(rows) > _MOST_ROWS else ""
            yield Table.of(rows[:_MOST_ROWS], f"{title}: {Question(result.measure, result.time)}{shown}")


def picture(model: Model, settings: Settings) -> Section:
    section = Section("Model")
    if isinstance(model, Encounter):
        section.text.append(
            "Grid points: " + ", ".join(f"{len(axis.points)} of {axis.id}" for axis in model.axes) + "."
        )
        keys = ("min_rate", "max_rate", "acceleration", "cost", "after")
        section.tables.append(
            Table.of({"advisory": a.id} | {key: getattr(a, key) for key in keys} for a in model.advisories)
        )
    elif isinstance(model, System):
        counts = f"{len(model.automata)} automata and {sum(1 for _ in model.commands())} commands"
        section.text.append(f"A model of the type {model.type.value.upper()}, with {counts}.")
        rows = [{"variable": v.id, "from": v.lower, "to": v.upper, "at first": v.initial} for v in model.variables]
        section.tables.append(Table.of(rows[: 4 * _MOST_ROWS], f"Variables ({len(rows)})"))
    else:
        with noting_refusals(section, "The drawing"):
            section.figures.append(Figure(f"Drawing of {model.name}", draw(model, settings=settings).encode()))
    return section


def measures(
    model: Model, questions: Sequence[Question], queries: Sequence[str], settings: Settings
) -> tuple[Section, list[Result]]:
    section, results = Section("Measures"), []
    for measure in dict.fromkeys(question.measure for question in questions):
        with noting_refusals(section, measure):
            results += answer(model, [question for question in questions if question.measure == measure], settings)
    for query in queries:
        with noting_refusals(section, query):
            results += answer_properties(model, [query], settings)
    section.tables += [Table.of(result_rows(results)), *_details(results)]
    if any(result.min != result.max for result in results):
        section.text.append("The model leaves choices open. Minimum and maximum range over all ways of making them.")
    return section, results


def over_time(model: Model, results: Sequence[Result], settings: Settings) -> Section:
    """Up to the last time asked; for a tree with none, up to its mean time to failure."""
    section = Section("Over time")
    timed = [result for result in results if result.time and result.measure.partition(":")[0] not in STATIC_ONLY]
    names = list(dict.fromkeys(result.measure for result in timed))[:_MOST_CURVES] or ["unreliability"]
    means = [result.max for result in results if result.measure == "mttf" and 0 < result.max < math.inf]
    horizon = max([result.time or 0.0 for result in timed] or means, default=0.0)
    if not horizon:
        return section
    with noting_refusals(section, "The curves"):
        times = [horizon * step / _CURVE_POINTS for step in range(_CURVE_POINTS + 1)]
        if not isinstance(model, FaultTree) and lowered(model, (), settings).system.type.discrete:
            times = sorted({float(round(time)) for time in times})
        points = answer(model, [Question(name, time) for name in names for time in times], settings)
        section.figures.append(Figure("Measures over time", plot(curves(points))))
    return section


def weak_points(model: Model, times: Sequence[float], results: Sequence[Result], settings: Settings) -> Section:
    section = Section("Cut sets and importance")
    if not isinstance(model, FaultTree) or not is_static(model) or not results or results[0].measure == "sequences":
        return section
    for measure in ("cutsets", "importance"):
        with noting_refusals(section, f"The table of {measure}"):
            question = Question(measure, max(times, default=None))
            found = answer(model, [question], replace(settings, list_count=settings.list_count or _MOST_ROWS))
            section.tables += _details(found)
            section.points += found[0].notes
    return section


def policy(model: Model, times: Sequence[float], settings: Settings) -> Section:
    section = Section("Policy")
    with noting_refusals(section, "The policy"):
        if isinstance(model, Ndrft):
            _repair_policy(model, section, settings)
        elif isinstance(model, Encounter):
            from faultloom.workflows.encounters.pictures import policy_panel
            from faultloom.workflows.encounters.table import AdvisoryTable

            table = AdvisoryTable.build(model, max(int(max(times, default=50)), 1), settings=settings)
            section.tables.append(
                Table.of({"under the table": name, "probability": p} for name, p in table.risks().items())
            )
            section.figures.append(
                Figure("Advice by altitude and time", plot([policy_panel(table, *model.initial[1:])]))
            )
    return section


def _repair_policy(model: Ndrft, section: Section, settings: Settings) -> None:
    from faultloom.workflows.policies.planning import compare_policies, optimal_policy

    best = optimal_policy(model, "unavailability", settings=settings)
    section.text.append(
        "For the least long-run unavailability. In each step, start every listed repair that is allowed and fits."
    )
    section.text.append(f"Best plain order: {', '.join(best.order) or 'never repair'}. It loses {best.order_loss:.3g}.")
    if best.rules:
        section.tables.append(
            Table.of(({"rule": str(rule)} for rule in best.rules), f"Rules, which lose {best.rules_loss:.3g}")
        )
    outcomes = compare_policies(model, best.policy, [], settings=settings)
    section.tables.append(
        Table.of({"policy": each.name, "unavailability": each.value, "loss": each.loss} for each in outcomes)
    )


def cross_validation(validation: Validation | None) -> Section:
    section = Section("Cross-validation")
    if validation is None:
        section.text.append("It was not run, so no result here has been confirmed by another tool.")
        return section
    rows = [
        {"measure": row.measure, "time": row.time, "checker": row.checker, "value": row.min}
        | {"maximum": row.max if row.max != row.min else None, "verdict": row.verdict, "note": row.reason}
        | {"relative difference": None if row.difference is None else f"{row.difference:.1e}"}
        for row in validation.comparisons
    ]
    section.tables.append(Table.of(rows))
    if validation.unconfirmed:
        section.points.append(f"Not confirmed by another tool: {', '.join(validation.unconfirmed)}.")
    return section
