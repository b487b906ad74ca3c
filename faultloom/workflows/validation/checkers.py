"""Cross-validation: the native answers beside those of outside checkers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from faultloom.backends.estimates import Estimate
from faultloom.formats.loading import read
from faultloom.formats.source import Source
from faultloom.metamodels.core.automata import Clocked, System
from faultloom.metamodels.core.queries import Property
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError, Unsupported, raise_errors
from faultloom.metamodels.model import Model, Scalar
from faultloom.metamodels.net.net import Net
from faultloom.metamodels.settings import Reading, Settings
from faultloom.metamodels.tree.evidence import with_failed
from faultloom.solving.kinds import lowered
from faultloom.solving.planner import answer, answer_properties, measure_properties, questions_for, resolve_properties
from faultloom.solving.results import Question, Result
from faultloom.workflows.validation.comparisons import Comparison, Extremes, Validation, compared

if TYPE_CHECKING:
    from faultloom.backends.outside import Outcome
    from faultloom.workflows.validation.originals import Original

    Attempt = Callable[[System, Sequence[Property], Settings], list[Outcome]]

T = TypeVar("T")
Answer = Extremes | ModelError


def validate(
    model: Model | Source | str | PathLike[str],
    measures: str | Iterable[str] = (),
    times: float | Iterable[float] = (),
    *,
    properties: str | Iterable[str] = (),
    settings: Settings | None = None,
    failed: str | Iterable[str] = (),
    values: Mapping[str, Scalar] | None = None,
    dialect: str | None = None,
    page: str | None = None,
) -> Validation:
    """Put the questions of `solve` to the native solver, to Storm and, if installed, to PRISM and GreatSPN.

    Given a path, which is read as by `load`, Storm also analyses that file by itself. Raises `ModelError` for a model
    or a question that is at fault; what a checker cannot answer is in the report.
    """
    from faultloom.workflows.validation.originals import Original

    original = None
    if not isinstance(model, Model):
        source = model if isinstance(model, Source) else Source.open(Path(model))
        original = Original(source, Reading(values=values or {}, dialect=dialect, page=page))
        model = read(original.source, original.reading)
    elif values or dialect or page:
        raise ValueError("values, dialect and page say how to read a file; this model has been read")
    raise_errors(model.check())
    model = with_failed(model, failed)
    queries = [properties] if isinstance(properties, str) else list(properties)
    if isinstance(model, System) and not measures and not queries:
        queries = [*(named.name for named in model.properties), *model.unreadable]
    questions = questions_for(model, measures, times) if measures or not queries else []
    panel = _Panel(model, list(dict.fromkeys(questions)), list(dict.fromkeys(queries)), settings or Settings())
    name = original.source.name if original else model.name
    return Validation(name, tuple(panel.comparisons(original)), model.warnings)


@dataclass(frozen=True)
class _Panel:
    """Each method gives one answer for each question, and then one for each query."""

    model: Model
    questions: list[Question]
    queries: list[str]
    settings: Settings

    def comparisons(self, original: Original | None) -> Iterator[Comparison]:
        from faultloom.backends import greatspn, prism, storm
        from faultloom.backends.storm import phases
        from faultloom.workflows.validation import read_back

        exact = reference = self._native(replace(self.settings, backend="native", erlang=None))
        clocked = self._has_clocks()
        if approximated := clocked and self.settings.erlang is not None:
            reference = self._native(replace(self.settings, backend="native", method="statespace"))
        outside = {"storm (export)": self._exported(storm.attempt)}
        if original and original.readable_by_storm:
            outside["storm (original)"] = self._original(original)
        if prism.installed():
            outside["prism (export)"] = self._exported(prism.attempt)
        reread = {f"{to} (read back)": self._exported(partial(read_back.attempt, to)) for to in ("jani", "prism")}
        has_net = self.model.kind in ("net", "fault-tree")  # a decision process becomes only a picture of a net
        as_net = self._unapproximated()._as_net(greatspn.attempt) if has_net and greatspn.installed() else []
        solved = clocked and not all(isinstance(each, ModelError) for each in exact)
        phased = self._unapproximated()._exported(phases.attempt) if solved else []
        for position, question in enumerate([*self.questions, *map(Question, self.queries)]):
            yield compared(question, "native", exact[position], None)
            if phased and not isinstance(exact[position], ModelError):  # or there may be a real choice
                yield compared(question, "storm (phase by phase)", phased[position], exact[position])
            if approximated:
                row = compared(
                    question, f"native (Erlang {self.settings.erlang})", reference[position], exact[position]
                )
                yield row if row.min is None else replace(row, verdict="approximation", reason="")
            for checker, answers in outside.items():
                yield compared(question, checker, answers[position], reference[position])
            if position < len(as_net):
                yield compared(question, "greatspn (export)", as_net[position], exact[position])
            for checker, answers in reread.items() if not isinstance(reference[position], ModelError) else ():
                row = compared(question, checker, answers[position], reference[position])
                if row.verdict == "DISAGREES":  # our own agreement would confirm nothing
                    yield row

    def _unapproximated(self) -> _Panel:
        return replace(self, settings=replace(self.settings, erlang=None))

    def _has_clocks(self) -> bool:
        try:
            system = lowered(self.model, self.questions, self._unapproximated().settings).system
        except ModelError:
            return False
        return any(isinstance(command, Clocked) for command in system.commands())

    def _native(self, settings: Settings) -> list[Answer]:
        measured = _together_or_alone(self.questions, lambda questions: answer(self.model, questions, settings))
        return measured + _together_or_alone(
            self.queries, lambda queries: answer_properties(self.model, queries, settings)
        )

    def _exported(self, attempt: Attempt) -> list[Answer]:
        """The measures on the model as it is reduced for them; the properties on the whole model."""

        def measures() -> list[Answer]:
            system = lowered(self.model, self.questions, self.settings).system
            asked = [self._extremes(system, question) for question in self.questions]
            return _answers(asked, lambda properties: attempt(system, properties, self.settings))

        def queries() -> list[Answer]:
            system, asked = self._properties(lowered(self.model, (), self.settings).system)
            return _answers(asked, lambda properties: attempt(system, properties, self.settings))

        return _or_refusals(measures, self.questions) + _or_refusals(queries, self.queries)

    def _as_net(self, attempt: Callable[[Net, Sequence[Property], Settings], list[Outcome]]) -> list[Answer]:
        """The measures alone, on the net that the model is or becomes."""

        def measures() -> list[Answer]:
            way = lowered(self.model, self.questions, self.settings)
            net, asked = way.last(Net), [self._extremes(way.system, question) for question in self.questions]
            assert net is not None
            return _answers(asked, lambda properties: attempt(net, properties, self.settings))

        return _or_refusals(measures, self.questions)

    def _original(self, original: Original) -> list[Answer]:
        def measures() -> list[Answer]:
            outcomes = original.measures(self.model, self.questions, self.settings)
            return list(map(_joined, zip(outcomes[0::2], outcomes[1::2], strict=True)))

        def queries() -> list[Answer]:
            _, asked = self._properties(lowered(self.model, (), self.settings).system)
            return _answers(asked, lambda properties: original.properties(self.model, properties, self.settings))

        return _or_refusals(measures, self.questions) + _or_refusals(queries, self.queries)

    def _extremes(self, system: System, question: Question) -> list[Property] | ModelError:
        if question.measure == "states":
            return Unsupported.of("not-supported", "each tool counts states in its own way")
        try:
            return measure_properties(self.model, system, [question])
        except ModelError as error:  # the native solver has accepted the question, but not as a property
            return Unsupported(error.diagnostics)

    def _properties(self, system: System) -> tuple[System, list[list[Property] | ModelError]]:
        asked: list[list[Property] | ModelError] = []
        for query in self.queries:
            try:
                system, properties = resolve_properties(system, [query])
                asked.append(properties)
            except Unsupported as error:
                asked.append(error)
        return system, asked


def _together_or_alone(items: Sequence[T], solve: Callable[[Sequence[T]], list[Result]]) -> list[Answer]:
    """One question that cannot be answered does not take the others with it."""
    try:
        return [(Estimate(result.min, result.error), Estimate(result.max, result.error)) for result in solve(items)]
    except (Unsupported, LimitExceeded) as error:
        return [_together_or_alone([item], solve)[0] for item in items] if items[1:] else [error]


def _or_refusals(find: Callable[[], list[Answer]], asked: Sequence[object]) -> list[Answer]:
    try:
        return find() if asked else []
    except ModelError as error:
        return [error] * len(asked)


def _answers(
    asked: Sequence[list[Property] | ModelError], attempt: Callable[[list[Property]], list[Outcome]]
) -> list[Answer]:
    properties = [each for group in asked if not isinstance(group, ModelError) for each in group]
    outcomes = iter(attempt(properties) if properties else ())
    return [group if isinstance(group, ModelError) else _joined([next(outcomes) for _ in group]) for group in asked]


def _joined(outcomes: Sequence[Outcome]) -> Answer:
    """A minimum and a maximum, or one value for both."""
    least, most = outcomes[0], outcomes[-1]
    if isinstance(least, ModelError):
        return least
    return most if isinstance(most, ModelError) else (least, most)
