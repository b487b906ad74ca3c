"""Which trees need the distribution route or a fit. Light, since every tree is asked."""

from __future__ import annotations

from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.tree.fault_tree import BasicEvent, FaultTree
from faultloom.metamodels.tree.laws import LogNormal, Weibull
from faultloom.metamodels.tree.lifetimes import Agent, Measured

MEASURES = ("unreliability", "unavailability", "average-unavailability", "mttf", "probability")


def unfitted_events(tree: FaultTree) -> list[BasicEvent]:
    return [event for event in tree.all(BasicEvent) if isinstance(event.law, Measured | Weibull | LogNormal)]


def refuse_unless_markovian(tree: FaultTree) -> None:
    """Names each lifetime and agent that the net cannot hold."""
    solve = "or ask the native backend for unreliability, [average-]unavailability or mttf"
    faults = [
        event.fault(
            "needs-fit",
            f"a Markov model cannot hold the {type(event.law).__name__} lifetime of '{event.id}'",
            f"approximate it by at most N exponential phases with --fit N, {solve}",
        )
        for event in unfitted_events(tree)
    ]
    faults += [
        agent.fault("no-rule", f"a Markov model cannot hold the agent '{agent.id}'", f"use an inspection, {solve}")
        for agent in tree.all(Agent)
    ]
    if faults:
        raise Unsupported(faults)
