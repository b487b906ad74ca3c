"""The route of a backend that another package has added."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Any

from faultloom.backends.estimates import Estimate
from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.model import Model
from faultloom.runtime.entry_points import installed
from faultloom.solving.catalogue import PROPERTY
from faultloom.solving.measure import Measure, Question
from faultloom.solving.results import Result, result_of
from faultloom.solving.routes.route import Preference, Route, Task, reason
from faultloom.solving.routes.statespace import BACKENDS


def backend_names() -> list[str]:
    return [*BACKENDS, *installed("backends")]


def the_backend_is_a_plugin(task: Task[Any], question: Question) -> Iterator[Diagnostic]:
    if task.settings.backend in BACKENDS:
        yield reason(f"the backend '{task.settings.backend}' is no plugin", "name one with --backend")


class External(Route[Model]):
    name = "external"
    # The first keeps a refusal from dwelling on a plugin that nobody asked for.
    conditions = (Preference(the_backend_is_a_plugin, firm=True), the_backend_is_a_plugin)

    def gives(self, measure: Measure) -> bool:
        return measure is not PROPERTY

    def solve(self, task: Task[Model], questions: Sequence[Question]) -> dict[Question, Result]:
        backend, results = task.settings.backend, {}
        for question in questions:
            plugin = import_module(installed("backends")[backend])
            least, most, error = plugin.solve(task.given, question.name, question.time, task.settings)
            extremes = Estimate(least, error), Estimate(most, error)
            results[question] = result_of(question, self.name, *extremes, backend=backend)
        return results


ROUTE = External()
