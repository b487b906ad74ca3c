"""An installed PRISM on our exported files, with its explicit engine and interval iteration."""

from __future__ import annotations

import math
import re
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from faultloom.backends.estimates import Estimate
from faultloom.backends.exporting import exported
from faultloom.backends.outside import Outcome, combined, estimates, on_listed_chain, timed_out
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import Expr, Sort, variables
from faultloom.metamodels.core.queries import (
    Always,
    Cumulative,
    Instant,
    Next,
    Property,
    Window,
    queries_in,
    values_in,
)
from faultloom.metamodels.diagnostics import ModelError, Unsupported
from faultloom.metamodels.settings import Settings
from faultloom.runtime.supervisor import run_program

EPSILON = 1e-9  # relative for iterations, absolute for uniformisation, which takes nothing much smaller
RELATIVE_ERROR = 1e-6  # the least that is claimed, since PRISM's long-run methods only estimate theirs
_OPTIONS = ("-explicit", "-intervaliter", "-epsilon", repr(EPSILON), "-maxiters", "100000000")
_HINT = "use the native backend"


def installed() -> bool:
    return shutil.which("prism") is not None


def solve(system: System, properties: Sequence[Property], settings: Settings) -> list[Estimate]:
    return estimates(attempt(system, properties, settings))


def attempt(system: System, properties: Sequence[Property], settings: Settings) -> list[Outcome]:
    """An estimate or a refusal for each property."""
    executable = shutil.which("prism")
    if executable is None:
        hint = "install it from prismmodelchecker.org and put its bin folder on PATH"
        raise Unsupported.of("not-installed", "PRISM is not installed: there is no 'prism' on PATH", hint)
    parts = list(dict.fromkeys(part for each in properties for part in _parts(each).values()))
    plain = [part for part in parts if not _needs_extension(part)]
    found = dict(zip(plain, _run(str(Path(executable).absolute()), system, plain, settings), strict=True))
    missing = Unsupported.of("not-supported", "PRISM has no bounds on rewards or on the next step", _HINT)
    outcomes: list[Outcome] = []
    for each in properties:
        leaves = {leaf: found.get(part, missing) for leaf, part in _parts(each).items()}
        outcome = leaves.get(each.expr) or combined(each.expr, leaves)
        listed = any(isinstance(part, Estimate) and part.listed for part in leaves.values())
        outcomes += on_listed_chain([outcome]) if listed else [outcome]
    return outcomes


def _parts(named: Property) -> dict[Expr, Property]:
    """Arithmetic on queries is done here, where it can carry their errors."""
    if named.states is not None or named.aggregate != "value" or variables(named.expr):
        return {named.expr: replace(named, name="")}
    return {value: Property("", value) for value in values_in(named.expr)}


def _needs_extension(named: Property) -> bool:
    return any(
        query.bounds_a_reward() or (isinstance(query, Next) and query.window != Window())
        for query in queries_in([named])
    )


def _run(executable: str, system: System, properties: Sequence[Property], settings: Settings) -> list[Outcome]:
    if not properties:
        return []
    numbered = tuple(replace(each, name=f"query_{position}") for position, each in enumerate(properties))
    try:
        files, listed = exported(replace(system, properties=numbered), "prism", replace(settings, prism_ma=False))
    except Unsupported as error:  # perhaps for one property's sake only
        return [_run(executable, system, [each], settings)[0] for each in properties] if properties[1:] else [error]
    with TemporaryDirectory(prefix="faultloom-") as folder:
        for suffix, text in files.items():
            Path(folder, f"model{suffix}").write_text(text, encoding="utf-8")
        finished = run_program([executable, "model.prism", "model.props", *_OPTIONS], Path(folder), settings.timeout)
    outcomes = []
    for each in numbered:
        outcome = read_result(finished.output, each.name)
        if isinstance(outcome, Estimate):
            outcome = replace(outcome, error=_error(outcome, each, system))
        elif outcome is None and finished.status is None:
            outcome = timed_out("PRISM", settings.timeout)
        outcomes.append(outcome or _failure(finished.output, finished.status))
    return on_listed_chain(outcomes) if listed else outcomes


def read_result(output: str, name: str) -> Outcome | None:
    """What PRISM's log says about the named property, with the error that it prints; None if nothing."""
    sections = re.split(r"(?m)^Model checking: ", output)
    section = next((each for each in sections[1:] if each.startswith(f'"{name}"')), "")
    if refusal := re.search(r"(?m)^Error: (.*)", section):
        return Unsupported.of("not-supported", f"PRISM refuses: {refusal[1][:240]}", _HINT)
    result = re.search(
        r"(?m)^Result(?: \(.*?\))?: (true|false|-?Infinity|-?[\d.]+(?:E-?\d+)?)(?: \(\+/- ([\d.E-]+).*)?(?: .*)?\n",
        section,
    )
    if result is None:
        return None
    states = re.search(r"(?m)^States: +(\d+)", output)
    value = float(result[1] == "true") if result[1] in ("true", "false") else float(result[1])
    return Estimate(value, float(result[2] or 0), int(states[1]) if states else None)


def _error(printed: Estimate, named: Property, system: System) -> float:
    if named.expr.sort is Sort.BOOL or math.isinf(printed.value):
        return 0.0
    queries = [value.query for value in values_in(named.expr)]
    timed = any(isinstance(query, Instant | Cumulative | Always) or getattr(query, "windows", ()) for query in queries)
    absolute = EPSILON if timed and not system.type.discrete else 0
    return max(printed.error, RELATIVE_ERROR * abs(printed.value)) + absolute


def _failure(output: str, status: int | None) -> ModelError:
    lines = re.findall(r"(?m)^Error: .*", output) or output.strip().split("\n")
    return ModelError.of("checker-failed", f"PRISM gave no result (status {status}): {lines[-1][:240]}", _HINT)
