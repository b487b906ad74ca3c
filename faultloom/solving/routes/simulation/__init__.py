"""`--method simulate`: questions about any kind of model, answered by runs of its core."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.model import Model
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.solving.measure import Question
from faultloom.solving.questions import without_a_formula
from faultloom.solving.results import Result
from faultloom.solving.routes.route import Preference, Route, Task, reason, the_backend_is_native


def it_is_asked_for(task: Task[Any], question: Question) -> Iterator[Diagnostic]:
    yield reason("it gives a confidence interval, not a bound, so it is used only when asked for")


def the_measure_is_one_of_the_core(task: Task[Any], question: Question) -> Iterator[Diagnostic]:
    return without_a_formula(task.model, question)


def every_law_can_be_drawn(task: Task[Any], question: Question) -> Iterator[Diagnostic]:
    if isinstance(task.model, FaultTree):
        from faultloom.solving.routes.simulation.trees import beyond_simulation

        yield from beyond_simulation(task.model)


class Simulation(Route[Model]):
    name = "simulate"
    conditions = (
        Preference(it_is_asked_for),
        the_backend_is_native,
        the_measure_is_one_of_the_core,
        every_law_can_be_drawn,
    )

    def solve(self, task: Task[Model], questions: Sequence[Question]) -> dict[Question, Result]:
        from faultloom.solving.routes.simulation.runs import answers

        return answers(task.model, questions, task.settings)
