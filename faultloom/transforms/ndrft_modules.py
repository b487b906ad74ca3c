"""Replacing independent parts of an NdRFT that are never repaired by single events."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

from faultloom.metamodels.decision.ndrft import Ndrft, StepEvent
from faultloom.metamodels.tree.elements import Dependency
from faultloom.metamodels.tree.gates import Or
from faultloom.transforms.rewriting import Edge, Edit, Simplification, Workspace, is_its_own, simplify
from faultloom.transforms.trace import Stage

_LIKELIEST = 0.99  # nearer to 1, the merged probability would lose the digits of its complement


def lasts_and_has_one_stage(gate: Or, event: StepEvent, work: Workspace) -> bool:
    return not event.repair and not event.sprob


def _either(probability: float, event: StepEvent) -> float:
    return probability + (1 - probability) * event.fprob[0]


def unlikely_together(gate: Or, events: list[StepEvent], work: Workspace) -> list[StepEvent]:
    chosen, probability = [], 0.0
    for event in events:
        if _either(probability, event) <= _LIKELIEST:
            chosen.append(event)
            probability = _either(probability, event)
    return chosen


def the_whole_gate(gate: Or, events: list[StepEvent], work: Workspace) -> list[StepEvent]:
    return events if len(unlikely_together(gate, events, work)) == len(set(gate.inputs)) else []


def starts_no_repair(gate: Or, work: Workspace) -> bool:
    return not any(isinstance(user, Dependency) for user in work.users(gate.id))


_LASTING_INPUTS = Edge(parent=Or, child=StepEvent, where=(lasts_and_has_one_stage, is_its_own))


class ModuleAsEvent(Simplification[Or, list[StepEvent], Workspace]):
    """An OR of events that nothing else uses or repairs is one event. Terminates: every step deletes an event."""

    pattern = replace(_LASTING_INPUTS, choose=the_whole_gate)
    conditions = (starts_no_repair,)

    def produce(self, gate: Or, events: list[StepEvent], work: Workspace) -> Edit:
        merged = StepEvent(id=gate.id, label=gate.label, span=gate.span, fprob=(reduce(_either, events, 0.0),))
        return Edit(update=[merged], absorb={event.id: gate.id for event in events})


class MergeLastingInputs(Simplification[Or, list[StepEvent], Workspace]):
    """Inputs of an OR that nothing else uses or repairs are one event. Terminates: every step leaves fewer events."""

    pattern = replace(_LASTING_INPUTS, choose=unlikely_together, least=2)

    def produce(self, gate: Or, events: list[StepEvent], work: Workspace) -> Edit:
        name = work.fresh(" or ".join(event.id for event in events))
        absorbed = {event.id: name for event in events}
        merged = StepEvent(id=name, span=gate.span, fprob=(reduce(_either, events, 0.0),))
        inputs = (*(each for each in gate.inputs if each not in absorbed), name)
        return Edit(update=[merged, replace(gate, inputs=inputs)], absorb=absorbed)


def replace_modules(model: Ndrft) -> Stage:
    work = Workspace(model.elements, [model.top])
    simplify([ModuleAsEvent(), MergeLastingInputs()], work, [node.id for node in model.graph.bottom_up()])
    return Stage("unrepairable modules", replace(model, elements=tuple(work.by_id.values())), tuple(work.links))
