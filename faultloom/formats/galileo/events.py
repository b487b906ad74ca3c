"""Galileo's basic events. Each attribute is honoured, or refused by name."""

from __future__ import annotations

from faultloom.formats.galileo.dialects import DFTCALC
from faultloom.formats.galileo.syntax import Statement
from faultloom.formats.galileo.values import Context
from faultloom.metamodels.diagnostics import suggestion
from faultloom.metamodels.tree.elements import BasicEvent
from faultloom.metamodels.tree.laws import Erlang, FixedProbability, Law, LogNormal, Weibull

_LAW_KEYS = ("lambda", "phases", "prob", "shape", "rate", "mean", "stddev")
_HONOURED = (*_LAW_KEYS, "dorm", "repair", "interval", "threshold", "res")
# Each with the one value that has no effect, and what to do about any other.
_REFUSED: dict[str, tuple[float | None, str]] = {
    "cov": (1, "neither Storm nor DFTCalc applies it: remove it, or model uncovered failures with a pdep gate"),
    "repl": (1, "write each replica as an event of its own"),
    "maintain": (0, "use an inspection such as 2insp4, with interval="),
    "prio": (0, "repair priorities are not supported: use a repair box in YAML, whose list order is a priority"),
    "aph": (None, "write the law with lambda= and phases=, or as hyper_erlang in YAML"),
}


def basic_event(statement: Statement, context: Context) -> BasicEvent:
    given = _numbers(statement, context)
    law = _law(statement, given, context)
    if given.get("res") and (not isinstance(law, Erlang) or law.phases != 1):
        hint = "res= applies to exponential events; 'restoration' in YAML also acts on the last of several phases"
        context.refuse(statement, "has res= without a plain lambda=, which is not supported", hint)
    if "interval" in given and "threshold" in given:
        context.refuse(statement, "has both interval= and threshold=", "they mean the same: remove one")
    return BasicEvent(
        id=statement.name,
        span=statement.span,
        law=law,
        dormancy=given.get("dorm", 0.0 if context.dialect == DFTCALC else 1.0),
        threshold=int(given.get("interval", given.get("threshold", 0))) or None,
        repair_rate=given.get("repair", 0.0),
        presence=given.get("prob", 1.0) if "lambda" in given else 1.0,
        restoration=given.get("res", 0.0),
    )


def _numbers(statement: Statement, context: Context) -> dict[str, float]:
    given: dict[str, float] = {}
    for key, text in statement.attributes.items():
        if key in _HONOURED:
            read = context.whole if key in ("phases", "interval", "threshold") else context.number
            given[key] = read(statement, f"{key}=", text)
        elif key in _REFUSED:
            neutral, hint = _REFUSED[key]
            if neutral is None or context.number(statement, f"{key}=", text) != neutral:
                context.refuse(statement, f"has {key}={text}, which is not supported", hint)
        else:
            hint = suggestion(key, _HONOURED, f"the attributes are {', '.join(_HONOURED)}")
            message = f"event '{statement.name}' has the unknown attribute '{key}'"
            context.listing.fault("unknown-attribute", message, hint, statement.span)
    return given


def _law(statement: Statement, given: dict[str, float], context: Context) -> Law:
    keys = {key for key in _LAW_KEYS if key in given}
    if "lambda" in keys and keys <= {"lambda", "phases", "prob"}:
        return Erlang(given["lambda"], int(given.get("phases", 1)))
    if keys == {"prob"}:
        return FixedProbability(given["prob"])
    if keys == {"mean", "stddev"}:
        return LogNormal(given["mean"], given["stddev"])
    if keys == {"shape", "rate"}:
        if context.dialect == DFTCALC:
            hint = "DFTCalc gives it no meaning; with --dialect storm, rate= is the scale"
            context.refuse(statement, "has a Weibull law (shape=, rate=)", hint)
        return Weibull(given["shape"], given["rate"])
    found = (
        f"has {' and '.join(f'{key}=' for key in sorted(keys))}, which is no law" if keys else "has no law of failure"
    )
    hint = "give lambda= (and phases=), prob=, shape= and rate=, or mean= and stddev="
    context.listing.fault("no-law", f"event '{statement.name}' {found}", hint, statement.span)
    return Erlang(1.0)
