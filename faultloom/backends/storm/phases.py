"""Storm on a system with fixed delays, one phase at a time, so that no approximation stands between the two solvers."""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from faultloom.backends.estimates import Estimate, combine
from faultloom.backends.outside import Outcome, estimates, timed_out
from faultloom.backends.storm.jobs import RELATIVE_ERROR
from faultloom.backends.storm.unfolding import Unfolding, refusal
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import variables
from faultloom.metamodels.core.queries import Property, Query, values_in
from faultloom.metamodels.diagnostics import ModelError, Unsupported
from faultloom.metamodels.settings import Settings
from faultloom.runtime.supervisor import run_program


def attempt(system: System, properties: Sequence[Property], settings: Settings) -> list[Outcome]:
    """An estimate or a refusal for each property. The system must leave no real choice."""
    if find_spec("stormpy") is None:
        return [Unsupported.of("not-installed", "Storm is not installed")] * len(properties)
    found: dict[Query, Outcome] = {}
    missions = {}
    for query in dict.fromkeys(leaf.query for leaf in values_in(*(each.expr for each in properties))):
        try:
            missions[query] = Unfolding(system, query).phases()
        except Unsupported as error:
            found[query] = error
    if missions:
        found |= zip(missions, _run(list(missions.values()), settings.timeout), strict=True)
    return [_combined(each, found) for each in properties]


def _run(missions: list[Any], seconds: float) -> list[Outcome]:
    with TemporaryDirectory(prefix="faultloom-") as name:
        folder = Path(name)
        (folder / "job.json").write_text(json.dumps({"missions": missions, "relative_error": RELATIVE_ERROR}))
        (folder / "answers").write_text("")
        command = [sys.executable, "-P", str(Path(__file__).with_name("phase_worker.py")), "job.json", "answers"]
        finished = run_program(command, folder, seconds)
        lines = (folder / "answers").read_text().split("\n")[:-1]
    last_words = finished.output.strip().split("\n")[-1][:200]
    failure = ModelError.of("checker-failed", f"Storm ended with status {finished.status}: {last_words}")
    rest = [timed_out("Storm", seconds) if finished.status is None else failure] * (len(missions) - len(lines))
    return [*(Estimate(*json.loads(line)) for line in lines), *rest]


def _combined(asked: Property, found: dict[Query, Outcome]) -> Outcome:
    if asked.states is not None or variables(asked.expr):
        return refusal("a property of other states than the first")
    leaves = values_in(asked.expr)
    try:
        return combine(asked.expr, dict(zip(leaves, estimates([found[leaf.query] for leaf in leaves]), strict=True)))
    except ModelError as error:
        return error
