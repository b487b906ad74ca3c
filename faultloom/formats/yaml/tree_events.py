"""The `events` of a fault tree."""

from __future__ import annotations

from typing import Any

from faultloom.formats.yaml.fields import Fields
from faultloom.formats.yaml.tree_lifetimes import lifetime
from faultloom.formats.yaml.tree_schema import StepEntry
from faultloom.metamodels.tree.elements import BasicEvent, HouseEvent, Node
from faultloom.metamodels.tree.laws import (
    Erlang,
    FixedProbability,
    Glm,
    HyperErlang,
    Law,
    LogNormal,
    PeriodicTest,
    UnknownLaw,
    Weibull,
)
from faultloom.metamodels.tree.time_formulas import Step, TimeFormula

_PARAMETRIC = {law.keyword: law for law in (Weibull, LogNormal, Glm, PeriodicTest)}
_FORMS: dict[str, tuple[str, ...]] = {"rate": ("phases",)} | dict.fromkeys(
    ("probability", "lifetime", "hyper_erlang", *_PARAMETRIC, "formula", "unknown", "state"), ()
)
_AMOUNTS = ("dormancy", "repair_rate", "repair_cost", "maintenance_cost", "presence", "restoration")


def event(fields: Fields) -> Node:
    form = fields.one_of(_FORMS)
    if form is None:
        return Node(**fields.identity)
    if form == "state":
        for key in sorted(fields.entry.model_fields_set - {"state", "label"}):
            message = f"the house event '{fields.path[1]}' has '{key}'"
            fields.document.fault("stray-key", message, "remove it", *fields.path, key)
        return HouseEvent(state=fields.get("state"), **fields.identity)
    amounts: dict[str, Any] = {key: fields.number(key) for key in _AMOUNTS}
    return BasicEvent(
        law=_law(form, fields), threshold=fields.optional_whole("threshold"), **amounts, **fields.identity
    )


def erlang(fields: Fields) -> Erlang:
    return Erlang(fields.number("rate"), fields.whole("phases", 1))


def time_formula(fields: Fields) -> TimeFormula:
    steps: list[StepEntry] = fields.get("formula")
    return TimeFormula(
        tuple(
            Step(step.op, tuple(step.operands), fields.inner(step, "formula", index).number("value"))
            for index, step in enumerate(steps)
        )
    )


def _law(form: str, fields: Fields) -> Law:
    if form == "rate":
        return erlang(fields)
    if form == "probability":
        return FixedProbability(fields.number("probability"))
    if form == "lifetime":
        return lifetime(fields)
    if form == "hyper_erlang":
        branches = [fields.inner(branch, form, index) for index, branch in enumerate(fields.get(form))]
        return HyperErlang(tuple((branch.number("probability"), erlang(branch)) for branch in branches))
    if form == "formula":
        return time_formula(fields)
    if form == "unknown":
        return UnknownLaw()
    law: type[Law] = _PARAMETRIC[form]
    return law(**fields.inner(fields.get(form), form).numbers())
