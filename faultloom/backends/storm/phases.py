"""Storm on a system with fixed delays, one phase at a time, so that no approximation stands between the two solvers."""

from __future__ import annotations

from collections.abc import Sequence

from faultloom.backends.estimates import Estimate, combine
from faultloom.backends.outside import Outcome, estimates
from faultloom.backends.storm.jobs import RELATIVE_ERROR, run_job
from faultloom.backends.storm.unfolding import Unfolding, refusal
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import variables
from faultloom.metamodels.core.queries import Property, Query, values_in
from faultloom.metamodels.diagnostics import ModelError, Unsupported
from faultloom.metamodels.settings import Settings


def attempt(system: System, properties: Sequence[Property], settings: Settings) -> list[Outcome]:
    """An estimate or a refusal for each property. The system must leave no real choice."""
    found: dict[Query, Outcome] = {}
    missions = {}
    for query in dict.fromkeys(leaf.query for leaf in values_in(*(each.expr for each in properties))):
        try:
            missions[query] = Unfolding(system, query).phases()
        except Unsupported as error:
            found[query] = error
    if missions:
        jobs = [{"phases": phases, "relative_error": RELATIVE_ERROR} for phases in missions.values()]
        for query, answer in zip(missions, run_job("phases", "", jobs, settings.timeout), strict=True):
            found[query] = answer if isinstance(answer, ModelError) else Estimate(answer.values[0], answer.slack)
    return [_combined(each, found) for each in properties]


def _combined(asked: Property, found: dict[Query, Outcome]) -> Outcome:
    if asked.states is not None or variables(asked.expr):
        return refusal("a property of other states than the first")
    leaves = values_in(asked.expr)
    try:
        return combine(asked.expr, dict(zip(leaves, estimates([found[leaf.query] for leaf in leaves]), strict=True)))
    except ModelError as error:
        return error
