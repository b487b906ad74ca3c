"""Replacing independent parts of an NdRFT that are never repaired by single events."""

from __future__ import annotations

from dataclasses import replace

from faultloom.metamodels.decision.ndrft import Ndrft, StepEvent
from faultloom.metamodels.tree.elements import Dependency
from faultloom.metamodels.tree.gates import Or
from faultloom.transforms.rewriting import Edit, Simplification, Workspace, simplify
from faultloom.transforms.trace import Stage

_LIKELIEST = 0.99  # nearer to 1, the merged probability would lose the digits of its complement


def _mergeable(gate: Or, work: Workspace) -> tuple[list[str], float]:
    """The inputs that have one stage, no repair and no other user, and the probability that one fails in a step."""
    names, probability = [], 0.0
    for name in dict.fromkeys(gate.inputs):
        event = work.by_id[name]
        if isinstance(event, StepEvent) and not (event.repair or event.sprob) and work.user_count(name) == 1:
            together = probability + (1 - probability) * event.fprob[0]
            if together <= _LIKELIEST:
                names.append(name)
                probability = together
    return names, probability


def only_lasting_inputs_of_its_own(gate: Or, work: Workspace) -> bool:
    return set(_mergeable(gate, work)[0]) == set(gate.inputs)


def starts_no_repair(gate: Or, work: Workspace) -> bool:
    return not any(isinstance(user, Dependency) for user in work.users(gate.id))


def several_lasting_inputs_of_its_own(gate: Or, work: Workspace) -> bool:
    return len(_mergeable(gate, work)[0]) > 1


class ModuleAsEvent(Simplification[Or, Workspace]):
    """An OR of events that nothing else uses or repairs is one event. Terminates: every step deletes an event."""

    pattern = Or
    conditions = (only_lasting_inputs_of_its_own, starts_no_repair)

    def produce(self, gate: Or, work: Workspace) -> Edit:
        names, probability = _mergeable(gate, work)
        event = StepEvent(id=gate.id, label=gate.label, span=gate.span, fprob=(probability,))
        return Edit(update=[event], absorb=dict.fromkeys(names, gate.id))


class MergeLastingInputs(Simplification[Or, Workspace]):
    """Inputs of an OR that nothing else uses or repairs are one event. Terminates: every step leaves fewer events."""

    pattern = Or
    conditions = (several_lasting_inputs_of_its_own,)

    def produce(self, gate: Or, work: Workspace) -> Edit:
        names, probability = _mergeable(gate, work)
        event = StepEvent(id=work.fresh(" or ".join(names)), span=gate.span, fprob=(probability,))
        inputs = (*(name for name in gate.inputs if name not in names), event.id)
        return Edit(update=[event, replace(gate, inputs=inputs)], absorb=dict.fromkeys(names, event.id))


def replace_modules(model: Ndrft) -> Stage:
    work = Workspace(model.elements, [model.top])
    simplify([ModuleAsEvent(), MergeLastingInputs()], work, [node.id for node in model.graph.bottom_up()])
    return Stage("unrepairable modules", replace(model, elements=tuple(work.by_id.values())), tuple(work.links))
