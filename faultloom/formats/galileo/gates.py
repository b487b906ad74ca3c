"""Galileo's gates, dependencies, restrictions, inspections and repair units."""

from __future__ import annotations

import re
from typing import Any

from faultloom.formats.galileo.dialects import DFTCALC
from faultloom.formats.galileo.syntax import GATE_WORDS, Statement
from faultloom.formats.galileo.values import Context
from faultloom.metamodels.diagnostics import suggestion
from faultloom.metamodels.model import Element
from faultloom.metamodels.tree.elements import FailureDependency, Node, RateDependency
from faultloom.metamodels.tree.gates import BY_KEYWORD, Pand, Por, Spare, Vote
from faultloom.metamodels.tree.laws import Erlang
from faultloom.metamodels.tree.maintenance import FcfsUnit, Inspection

_PLAIN = ("and", "or", "seq", "mutex")
_SPARES = ("wsp", "csp", "hsp", "spare", "sand")
_USUAL = (*_PLAIN, "2of3", "pand", "por", "wsp", "csp", "hsp", "fdep", "pdep=P", "rdep=F", "2insp4", "ru")


def gate(statement: Statement, context: Context) -> Element:
    """The element, or after a fault a bare node, so that its name still counts as defined."""
    kind, inputs = statement.kind, tuple(statement.inputs)
    named: dict[str, Any] = {"id": statement.name, "span": statement.span}
    if kind in _PLAIN:
        return BY_KEYWORD[kind](inputs=inputs, **named)
    if kind in _SPARES:
        return Spare(inputs=inputs, reverts=context.dialect == DFTCALC, **named)
    if match := re.fullmatch(r"(pand|por)(-incl|<=|(-excl|<))?", kind):
        return (Pand if match[1] == "pand" else Por)(inputs=inputs, strict=bool(match[3]), **named)
    if match := re.fullmatch(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})", kind):
        if match[3] and int(match[3]) != len(inputs):
            message = f"gate '{statement.name}' is {kind} but has {len(inputs)} inputs"
            context.listing.fault("voting-count", message, "correct the number or the inputs", statement.span)
        return Vote(inputs=inputs, k=int(match[1] or match[2]), **named)
    if kind in ("fdep", "pdep", "rdep"):
        return _dependency(statement, context, named)
    if match := re.fullmatch(r"([0-9]{0,9})insp(.+)", kind):
        value, phases = context.number(statement, "the inspection time", match[2]), int(match[1] or 0)
        if match[1] and not phases:
            context.refuse(statement, "is an inspection with 0 phases", "write inspT for the period T, or 1inspR")
        return Inspection(events=inputs, interval=Erlang(value, phases) if phases else value, repairs=True, **named)
    if kind in ("ru", "ru_f"):
        if kind == "ru" and len(inputs) > 2:
            message = f"'{statement.name}' serves events in order of failure; DFTCalc's own 'ru' may take any order"
            context.listing.warn("repair-order", message, "write ru_f to confirm this", statement.span)
        return FcfsUnit(events=inputs, **named)
    if GATE_WORDS.fullmatch(kind):
        context.refuse(statement, f"is a '{kind}' gate, which is not supported", f"the types are {', '.join(_USUAL)}")
    elif kind:
        hint = suggestion(kind, _USUAL, f"the types are {', '.join(_USUAL)}; a name with spaces needs quotation marks")
        context.listing.fault("unknown-gate", f"'{statement.name}' has the unknown type '{kind}'", hint, statement.span)
    return Node(**named)


def _dependency(statement: Statement, context: Context, named: dict[str, Any]) -> Element:
    kind = statement.kind
    if not statement.inputs:
        context.listing.fault("no-inputs", f"'{statement.name}' has no trigger", "list it first", statement.span)
        return Node(**named)
    named |= {"trigger": statement.inputs[0], "dependents": tuple(statement.inputs[1:])}
    if kind != "fdep" and statement.argument is None:
        hint = (
            "write pdep=P" if kind == "pdep" else "write rdep=F to speed up failures; repair dependencies are not read"
        )
        context.refuse(statement, f"is '{kind}' without a value, which is not supported", hint)
    value = context.number(statement, f"{kind}=", statement.argument or "1")
    return RateDependency(factor=value, **named) if kind == "rdep" else FailureDependency(probability=value, **named)
