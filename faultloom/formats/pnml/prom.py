"""The timing that ProM's stochastic nets keep in PNML's tool-specific sections."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from faultloom.formats.greatspn.draft import Draft
from faultloom.formats.xml_source import XmlNode
from faultloom.metamodels.core.expressions import ONE, ZERO, Op, apply
from faultloom.metamodels.net.net import DelayedTransition, ImmediateTransition, TimedTransition, Transition

PROM = "StochasticPetriNet"
_USUAL_POLICY = "race (enabling memory)"


def prom_values(*nodes: XmlNode) -> dict[str, str]:
    """The properties of a net and its pages, or of a transition."""
    sections = (each for node in nodes for each in node.all("toolspecific") if each.get("tool") == PROM)
    return {entry.get("key"): entry.text for section in sections for entry in section.all("property")}


def prom_transition(draft: Draft, node: XmlNode, of_net: Mapping[str, str], common: dict[str, Any]) -> Transition:
    values, name, span = prom_values(node), common["id"], node.span
    law, policy = values.get("distributionType", "UNDEFINED").upper(), of_net.get("executionPolicy", _USUAL_POLICY)
    priority = int(draft.fixed(values.get("priority", "0"), f"the priority of '{name}'", span, whole=True))
    if law == "IMMEDIATE":
        weight = draft.number(values.get("weight", "1"), f"the weight of '{name}'", span)
        return ImmediateTransition(weight=weight, priority=priority, **common)
    if law not in ("EXPONENTIAL", "DETERMINISTIC"):
        message = f"'{name}' has ProM's distribution {law[:40]}, which is not supported"
        draft.fault("unsupported", message, "use IMMEDIATE, EXPONENTIAL or DETERMINISTIC", span)
        return TimedTransition(rate=ONE, **common)
    # Exponential times have no memory, so every kind of race is the same for them.
    if not policy.lower().startswith("race" if law == "EXPONENTIAL" else _USUAL_POLICY):
        message = f"'{name}' is timed under ProM's execution policy '{policy[:40]}', which is not supported"
        draft.fault("unsupported", message, f"use '{_USUAL_POLICY}'", span)
    if priority:
        message = f"the timed transition '{name}' has the priority {priority}, and timed transitions only race"
        draft.fault("unsupported", message, "give it the priority 0", span)
    time = draft.number(values.get("distributionParameters", ""), f"the time of '{name}'", span)
    if law == "DETERMINISTIC":
        return DelayedTransition(delay=time, **common)
    if not of_net and time != ZERO:  # ProM describes the net too, and pm4py does not
        message = f"the parameter of '{name}' is read as a mean time, as in ProM; pm4py writes a rate there"
        draft.warn("mean-or-rate", message, "if pm4py wrote the file, replace each such parameter by its inverse", span)
    return TimedTransition(rate=apply(Op.DIV, 1, time), **common)
