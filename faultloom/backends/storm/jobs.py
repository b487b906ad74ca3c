"""Hands a file and queries to the worker, and says how far Storm's answers can be trusted."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic

from faultloom.backends.estimates import Estimate
from faultloom.backends.outside import timed_out
from faultloom.metamodels.core.automata import ModelType
from faultloom.metamodels.core.expressions import Expr
from faultloom.metamodels.core.queries import Aggregate, Always, Instant, Reach, Value
from faultloom.metamodels.diagnostics import ModelError, Unsupported
from faultloom.metamodels.model import Scalar
from faultloom.runtime.supervisor import run_program

# With soundness forced, Storm refines each method to this relative error, the time-bounded ones included.
RELATIVE_ERROR = 1e-6
# Its digitisation, for a time interval on a Markov automaton, holds this absolute error in each of its two phases.
ABSOLUTE_ERROR = 2e-6
MISCOUNTED = Unsupported.of("not-supported", "Storm would miscount the competing rates of this Markov automaton")

# The values in the initial or the filtered states, each with only the absolute error that the worker knows of.
Answer = list[Estimate] | ModelError


def with_errors(answer: Answer, absolute: float) -> list[Estimate]:
    """With the errors of Storm's methods added. Raises a refusal."""
    if isinstance(answer, ModelError):
        raise answer
    return [
        replace(each, error=0 if math.isinf(each.value) else RELATIVE_ERROR * abs(each.value) + each.error + absolute)
        for each in answer
    ]


def absolute_error(leaf: Expr, model_type: ModelType) -> float:
    """The part of Storm's error that does not shrink with the value."""
    query = leaf.query if isinstance(leaf, Value) else None
    if isinstance(query, Always):  # found as one minus another probability
        return RELATIVE_ERROR
    interval = isinstance(query, Instant) or (isinstance(query, Reach) and any(each.lower for each in query.windows))
    return ABSOLUTE_ERROR if interval and model_type is ModelType.MA else 0.0


def run_job(
    form: str,
    text: str,
    queries: Sequence[Mapping[str, object]],
    seconds: float,
    *,
    constants: Mapping[str, Scalar] | None = None,
    properties: str = "",
) -> list[Answer]:
    """An answer for each query. If one makes Storm abort, the later ones get a new process."""
    if find_spec("stormpy") is None:
        missing = Unsupported.of("not-installed", "Storm is not installed", "pip install stormpy")
        return [missing] * len(queries)
    found: list[Answer] = []
    deadline = monotonic() + seconds
    with TemporaryDirectory(prefix="faultloom-") as name:
        folder = Path(name)
        (folder / "model").write_text(text, encoding="utf-8")
        job = {"format": form, "path": "model", "constants": dict(constants or {}), "properties": properties}
        command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), "job.json", "answers"]
        while len(found) < len(queries):
            (folder / "job.json").write_text(json.dumps(job | {"queries": queries[len(found) :]}))
            (folder / "answers").write_text("")
            finished = run_program(command, folder, deadline - monotonic())
            found += map(_parsed, (folder / "answers").read_text().split("\n")[:-1])
            if finished.status is None:
                found += [timed_out("Storm", seconds)] * (len(queries) - len(found))
            elif len(found) < len(queries):
                last_words = " ".join(finished.output.strip().split("\n")[-1].split())[:200]
                message = f"Storm ended with status {finished.status}: {last_words or 'no message'}"
                found.append(ModelError.of("checker-failed", message, "use the native backend"))
    return found


def _parsed(line: str) -> Answer:
    answer = json.loads(line)
    if "refused" in answer:
        reason = " ".join(answer["refused"].split())[:240]
        return Unsupported.of("not-supported", f"Storm refuses: {reason}", "use the native backend")
    if any(map(math.isnan, answer["values"])):
        return ModelError.of("checker-failed", "Storm's result is not a number", "use the native backend")
    return [Estimate(value, answer["slack"], answer["states"]) for value in answer["values"]]


def aggregated(estimates: Sequence[Estimate], aggregate: Aggregate) -> Estimate:
    """One estimate for a set of states."""
    values, states = [each.value for each in estimates], max((each.states or 0 for each in estimates), default=None)
    error = max((each.error for each in estimates), default=0.0)
    if aggregate in ("forall", "exists"):
        return Estimate(float(all(values) if aggregate == "forall" else any(values)), 0, states)
    if aggregate in ("sum", "count"):
        return Estimate(math.fsum(values), math.fsum(each.error for each in estimates), states)
    if not values:
        raise ModelError.of("empty-filter", "no state satisfies the property's filter", "widen it")
    if aggregate == "avg":
        return Estimate(math.fsum(values) / len(values), error, states)
    if aggregate == "value" and min(values) != max(values) and max(values) - min(values) > 2 * error:
        message = f"the value ranges from {min(values)} to {max(values)} over the states or choices"
        raise ModelError.of("ambiguous", message, "ask for the minimum or the maximum")
    extreme = max if aggregate == "max" else min
    low, high = (extreme(each.value + sign * each.error for each in estimates) for sign in (-1, 1))
    value = extreme(values)
    return Estimate(value, 0 if math.isinf(value) else max(value - low, high - value), states)
