"""Storm's own reading of the user's file, which checks our readers and rules as well."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from faultloom.backends.outside import Outcome, outcome_of
from faultloom.backends.storm.jobs import MISCOUNTED, Answer, absolute_error, aggregated, run_job, with_errors
from faultloom.metamodels.core.automata import ModelType, System, Timed
from faultloom.metamodels.core.expressions import Sort
from faultloom.metamodels.core.queries import Aggregate, Property, queries_in, values_in
from faultloom.metamodels.diagnostics import ModelError, Unsupported
from faultloom.metamodels.model import Scalar
from faultloom.metamodels.settings import Settings


def attempt_tree(
    form: str,
    text: str,
    queries: Sequence[str],
    settings: Settings,
    *,
    parameters: Mapping[str, Scalar],
    failed: Collection[str],
) -> list[Outcome]:
    """`form` is "galileo" or "storm-json". The `failed` basic events become constants."""
    for event in failed:
        line = rf'(?m)^[ \t]*"?{re.escape(event)}"?[ \t]+(?:lambda|prob|phases|dorm)=[^;\n]*;'
        text, count = re.subn(line, f'"{event}" prob=1;'.replace("\\", r"\\"), text)
        if count != 1 or form != "galileo":
            raise Unsupported.of("not-supported", f"the evidence on '{event}' cannot be put into Storm's tree")
    answers = run_job(form, text, [{"text": query} for query in queries], settings.timeout, constants=parameters)
    return [_outcome(answer, "value", 0.0) for answer in answers]


def attempt_automata(
    form: str,
    text: str,
    system: System,
    properties: Sequence[Property],
    settings: Settings,
    *,
    values: Mapping[str, Scalar],
    property_file: str,
) -> list[Outcome]:
    """`form` is "jani" or "prism". A property that the system does not have is named by its text."""
    known = {each.name for each in system.properties}
    refusals = [_refusal(system, each) for each in properties]
    plain = [each for each, refusal in zip(properties, refusals, strict=True) if refusal is None]
    queries = [{"name" if each.name in known else "text": each.name} for each in plain]
    answers = iter(run_job(form, text, queries, settings.timeout, constants=values, properties=property_file))
    outcomes: list[Outcome] = []
    for each, refusal in zip(properties, refusals, strict=True):
        slack = max((absolute_error(value, system.type) for value in values_in(each.expr)), default=0.0)
        outcome = refusal or _outcome(next(answers), each.aggregate, slack)
        exact = each.expr.sort is Sort.BOOL
        outcomes.append(replace(outcome, error=0) if exact and not isinstance(outcome, ModelError) else outcome)
    return outcomes


def _refusal(system: System, named: Property) -> ModelError | None:
    if named.states is not None:
        return Unsupported.of("not-supported", "stormpy does not apply a file's filter on states")
    earned = {name for query in queries_in([named]) for name in query.rewards()}
    timed = (command for command in system.commands() if isinstance(command, Timed))
    by_rates = {name for command in timed for name in command.earned()}
    return MISCOUNTED if system.type is ModelType.MA and earned & by_rates else None


def _outcome(answer: Answer, aggregate: Aggregate, slack: float) -> Outcome:
    return outcome_of(lambda: aggregated(with_errors(answer, slack), aggregate))
