"""Answering questions: by a kind's short cuts where they apply, and otherwise through the core."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import import_module
from time import perf_counter

from faultloom.backends.estimates import Estimate
from faultloom.metamodels.core.automata import Clocked, System
from faultloom.metamodels.core.queries import Direction, Property
from faultloom.metamodels.diagnostics import ModelError, Unsupported, as_notes, raise_errors, suggestion
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Settings
from faultloom.runtime.entry_points import installed
from faultloom.solving.kinds import kind_of, lowered
from faultloom.solving.results import Question, Result
from faultloom.transforms.trace import Translation
from faultloom.views.notebook import Results

# Each module has `solve(system, properties, settings) -> list[Estimate]`.
BACKENDS = {
    "native": "faultloom.backends.native.checker",
    "storm": "faultloom.backends.storm",
    "prism": "faultloom.backends.prism",
}
METHODS = ("auto", "statespace", "bdd", "distribution", "simulate")


def translate(model: Model, *, settings: Settings | None = None) -> Translation:
    """Every stage from a model to the guarded-command core, with the trace links between them."""
    raise_errors(model.check())
    return lowered(model, (), settings or Settings())


def solve(
    model: Model,
    measures: str | Iterable[str] = (),
    times: float | Iterable[float] = (),
    *,
    properties: str | Iterable[str] = (),
    settings: Settings | None = None,
) -> Results:
    """The results by measure and then by time, followed by those of the named or PRISM-style `properties`.

    With neither measures nor properties, the usual ones for the model's kind. Raises `ModelError`.
    """
    model = replace(model, warnings=raise_errors([*model.warnings, *model.check()]))
    settings = settings or Settings()
    queries = [properties] if isinstance(properties, str) else list(properties)
    if isinstance(model, System) and not measures and not queries:
        queries = [*(named.name for named in model.properties), *model.unreadable]
    questions = questions_for(model, measures, times) if measures or not queries else []
    queried = answer_properties(model, queries, settings)
    if not questions and (isinstance(times, int | float) or list(times)):
        ignored = "the time that was given is IGNORED: a property takes its bounds from its own text, as in F<=10"
        queried = [replace(result, notes=(*result.notes, ignored)) for result in queried]
    return Results(answer(model, questions, settings) + queried)


TIMELESS = frozenset({"mttf", "mtbf", "states"})


def questions_for(model: Model, measures: str | Iterable[str], times: float | Iterable[float]) -> list[Question]:
    """Each measure at each time; a measure that has no time is asked once."""
    dates = [float(times)] if isinstance(times, int | float) else [float(time) for time in times]
    for date in dates:
        if not 0 <= date < math.inf:
            raise ModelError.of("bad-time", f"cannot solve at the time {date!r}", "use a finite time, 0 or later")
    names = [measures] if isinstance(measures, str) else list(measures)
    if not names:
        return kind_of(model).usual_questions(model, dates)
    return [Question(name, date) for name in names for date in (dates if dates and name not in TIMELESS else [None])]


def answer(model: Model, questions: Sequence[Question], settings: Settings) -> list[Result]:
    """One result for each question about a checked model."""
    if settings.method not in METHODS:
        raise ModelError.of("unknown-method", f"there is no method '{settings.method}'", f"use {', '.join(METHODS)}")
    if settings.backend not in BACKENDS:
        return [_by_added_backend(model, question, settings) for question in questions]
    kind = kind_of(model)
    results: dict[Question, Result] = {}
    for batch in kind.batches(model, list(dict.fromkeys(questions)), settings):
        results |= _answer_batch(model, batch, settings)
    doubts = _doubts(model, settings)
    return [
        replace(results[question], notes=(*results[question].notes, *kind.notes(model, question, settings), *doubts))
        for question in questions
    ]


def _answer_batch(model: Model, distinct: list[Question], settings: Settings) -> dict[Question, Result]:
    results = {question: _count_states(model, settings) for question in distinct if question.measure == "states"}
    distinct = [question for question in distinct if question not in results]
    if distinct and _simulates(settings):
        from faultloom.solving.routes.simulation import runs as simulating

        results |= zip(distinct, simulating.answer(model, distinct, settings), strict=True)
    elif distinct and settings.backend == "native":
        start = perf_counter()
        found = kind_of(model).short_cuts(model, distinct, settings)
        results |= _timed(dict(found), start)
    rest = [question for question in distinct if question not in results]
    if rest and settings.method not in ("auto", "statespace"):
        message = f"the method '{settings.method}' cannot give {rest[0]} for this model"
        raise Unsupported.of("method", message, "use --method auto with the native backend", model.span)
    if rest:
        start = perf_counter()
        results |= _timed(dict(zip(rest, through_core(model, rest, settings), strict=True)), start)
    return results


def _doubts(model: Model, settings: Settings) -> tuple[str, ...]:
    notes = list(as_notes(model.warnings))
    if settings.erlang is not None and has_fixed_delays(model, settings):
        notes.append(
            f"Each fixed delay is replaced by {settings.erlang} exponential phases; the error leaves that out."
        )
    if settings.fit and settings.backend != "native":  # the native route gives each fit's error
        notes.append("Laws that are not exponential are replaced by fitted ones; the error leaves that out.")
    return tuple(notes)


def has_fixed_delays(model: Model, settings: Settings) -> bool:
    try:
        system = lowered(model, (), replace(settings, erlang=None)).system
    except Unsupported:
        return False
    return any(isinstance(command, Clocked) for command in system.commands())


def backend_names() -> list[str]:
    return [*BACKENDS, *installed("backends")]


def _by_added_backend(model: Model, question: Question, settings: Settings) -> Result:
    if settings.backend not in backend_names():
        message = f"there is no backend '{settings.backend}'"
        raise ModelError.of("unknown-backend", message, f"use one of {', '.join(backend_names())}")
    start = perf_counter()
    module = import_module(installed("backends")[settings.backend])
    least, most, error = module.solve(model, question.measure, question.time, settings)
    found = result_of(question, Estimate(least, error), Estimate(most, error), settings)
    return replace(found, method="external", seconds=perf_counter() - start)


def _simulates(settings: Settings) -> bool:
    for option in ("policy", "runs", "cluster") if settings.method != "simulate" else ():
        if getattr(settings, option) is not None:
            raise ModelError.of("needs-simulation", f"--{option} is for simulation", "add --method simulate")
    return settings.method == "simulate"


def _timed(results: dict[Question, Result], start: float) -> dict[Question, Result]:
    """Results that were found together share the time equally."""
    share = (perf_counter() - start) / max(len(results), 1)
    return {question: replace(result, seconds=share) for question, result in results.items()}


def measure_properties(model: Model, system: System, questions: Sequence[Question]) -> list[Property]:
    """For each question its minimum and then its maximum, named `M_min` and `M_max`.

    Where a measure is asked more than once, the later names carry a number: `M_2_min`.
    """
    properties: dict[str, Property] = {}
    asked: dict[str, int] = {}
    for question in questions:
        name = stem = re.sub(r"\W", "_", question.measure)
        while f"{name}_min" in properties:
            asked[stem] = asked.get(stem, 1) + 1
            name = f"{stem}_{asked[stem]}"
        for direction in Direction:
            full = f"{name}_{direction.value}"
            properties[full] = Property(full, kind_of(model).formula(model, system, question, direction))
    return list(properties.values())


def check_properties(system: System, properties: Sequence[Property], settings: Settings) -> list[Estimate]:
    if settings.backend not in BACKENDS:
        message = f"'{settings.backend}' is no backend for properties"
        raise Unsupported.of("unknown-backend", message, f"use one of {', '.join(BACKENDS)}")
    estimates: list[Estimate] = import_module(BACKENDS[settings.backend]).solve(system, properties, settings)
    return estimates


def through_core(model: Model, questions: Sequence[Question], settings: Settings) -> list[Result]:
    """The rule route: lower the model, and give the core to the backend."""
    system = lowered(model, questions, settings).system
    estimates = check_properties(system, measure_properties(model, system, questions), settings)
    return [
        result_of(question, least, most, settings)
        for question, least, most in zip(questions, estimates[0::2], estimates[1::2], strict=True)
    ]


def result_of(question: Question, least: Estimate, most: Estimate, settings: Settings) -> Result:
    return Result(
        measure=question.measure,
        time=question.time,
        min=least.value,
        max=most.value,
        error=max(least.error, most.error),
        method="statespace",
        backend=settings.backend,
        states=least.states,
    )


def _count_states(model: Model, settings: Settings) -> Result:
    from faultloom.backends.native.exploration import count_states

    start = perf_counter()
    count = count_states(lowered(model, (), replace(settings, without=frozenset({"all"}))).system, settings)
    return Result(
        measure="states",
        time=None,
        min=count,
        max=count,
        error=0,
        method="statespace",
        states=count,
        seconds=perf_counter() - start,
    )


def answer_properties(model: Model, queries: Sequence[str], settings: Settings) -> list[Result]:
    """One result for each property, given by its name or in PRISM's syntax."""
    if not queries:
        return []
    if _simulates(settings):
        from faultloom.solving.routes.simulation import runs as simulating

        results = simulating.answer_properties(model, queries, settings)
        return [replace(result, notes=(*result.notes, *_doubts(model, settings))) for result in results]
    start = perf_counter()
    system, properties = resolve_properties(lowered(model, (), settings).system, queries)
    estimates = check_properties(system, properties, settings)
    seconds, notes = (perf_counter() - start) / len(queries), _doubts(model, settings)
    return [
        replace(result_of(Question(query), estimate, estimate, settings), seconds=seconds, notes=notes)
        for query, estimate in zip(queries, estimates, strict=True)
    ]


def resolve_properties(system: System, queries: Sequence[str]) -> tuple[System, list[Property]]:
    """Each query as a property, and the system with any reward that a query needs added."""
    named = {known.name: known for known in system.properties}
    properties = []
    for query in queries:
        if query in system.unreadable:
            raise Unsupported([replace(system.unreadable[query], severity="error")])
        if query in named:
            properties.append(named[query])
        elif re.fullmatch(r"[\w.-]+", query):
            known = f"its properties are {', '.join(named)}" if named else "write a query such as 'Pmax=? [F x=1]'"
            message = f"the model has no property '{query}'"
            raise ModelError.of("unknown-property", message, suggestion(query, named, known), system.span)
        else:
            from faultloom.formats.prism.reader import read_property

            system, parsed = read_property(query, system)
            properties.append(parsed)
    return system, properties
