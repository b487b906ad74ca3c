"""`--method simulate`: questions about any kind of model, answered by runs of its core."""

from __future__ import annotations

import multiprocessing
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from time import perf_counter

from faultloom.backends.native.simulation.estimating import simulate
from faultloom.backends.native.simulation.experiments import Laboratory
from faultloom.backends.native.simulation.running import Subject
from faultloom.backends.native.simulation.sampling import Batch, Sampler, Tally
from faultloom.metamodels.core.queries import Direction, Property
from faultloom.metamodels.diagnostics import ModelError, Unsupported
from faultloom.metamodels.encounter import Encounter
from faultloom.metamodels.model import Model
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.runtime.workers import Failure, cores, run_all
from faultloom.solving.kinds import kind_of, lowered
from faultloom.solving.planner import resolve_properties
from faultloom.solving.results import Question, Result
from faultloom.solving.routes.simulation.policies import steered
from faultloom.solving.routes.simulation.trees import tree_subject


def answer(model: Model, questions: Sequence[Question], settings: Settings) -> list[Result]:
    _check(settings)
    subject = _subject(model, questions, settings)
    results = []
    for question in questions:
        asked = Property(str(question), kind_of(model).formula(model, subject.system, question, Direction.MIN))
        results.append(_result(model, subject, question, asked, settings))
    return results


def answer_properties(model: Model, queries: Sequence[str], settings: Settings) -> list[Result]:
    _check(settings)
    subject = _subject(model, (), settings)
    system, properties = resolve_properties(subject.system, queries)
    return [
        _result(model, replace(subject, system=system), Question(query), replace(asked, name=query), settings)
        for query, asked in zip(queries, properties, strict=True)
    ]


def _check(settings: Settings) -> None:
    if settings.backend != "native":
        raise Unsupported.of("method", f"the backend '{settings.backend}' does not simulate", "use the native one")
    if not 0 < settings.confidence < 1 or (settings.runs is not None and settings.runs < 1):
        raise ModelError.of("bad-value", "the confidence must lie between 0 and 1, and the runs be at least 1")


def _subject(model: Model, questions: Sequence[Question], settings: Settings) -> Subject:
    if isinstance(model, FaultTree):
        return tree_subject(model, questions, settings)
    return Subject(lowered(model, questions, settings).system)


def _result(model: Model, subject: Subject, question: Question, asked: Property, settings: Settings) -> Result:
    start, notes = perf_counter(), []
    if settings.policy is not None:
        subject, asked = steered(model, subject, question, asked, settings)
        notes.append(f"the choices were made by the policy '{settings.policy}'")
    elif isinstance(model, Encounter) and question.time is not None:
        from faultloom.solving.routes.simulation.encounters import under_its_table

        subject = under_its_table(model, subject, int(question.time), settings)
    finding = simulate(Laboratory(Sampler(subject), partial(_spread, settings), settings), asked)
    return Result(
        measure=question.measure,
        time=question.time,
        min=finding.estimate.value,
        max=finding.estimate.value,
        error=finding.estimate.error,
        method="simulate",
        seconds=perf_counter() - start,
        notes=(*finding.notes, *notes, *subject.notes),
    )


def _spread(settings: Settings, sampler: Sampler, batches: Sequence[Batch]) -> list[Tally]:
    """Here the batches run in threads, since the kernel does not hold the interpreter's lock."""
    if settings.cluster is not None:
        tallies = []
        for outcome in run_all(sampler, batches, cluster=settings.cluster):
            if isinstance(outcome, Failure):
                raise outcome.error
            tallies.append(outcome)
        return tallies
    sampler.runner(batches[0].course)
    pool = ThreadPoolExecutor(settings.jobs or (1 if multiprocessing.parent_process() else cores()))
    try:
        return list(pool.map(sampler, batches))
    finally:
        pool.shutdown(cancel_futures=True)
