"""A fault tree with repair decisions as the sections of a YAML file. Parameters are written as their values."""

from __future__ import annotations

from faultloom.formats.yaml.writer import Data, given
from faultloom.formats.yaml.writer.fault_tree import placed
from faultloom.metamodels.decision.ndrft import GlobalRepair, Ndrft, Penalty, Repair, Resource, StepEvent
from faultloom.metamodels.tree.elements import Dependency
from faultloom.metamodels.tree.gates import Gate


def content(model: Ndrft) -> Data:
    repairs = {repair.trigger: _gate_repair(repair) for repair in model.all(Dependency)}
    gates = model.all(Gate)
    return {
        "top": model.top,
        "resources": {resource.name: resource.amount for resource in model.all(Resource)},
        "penalties": {penalty.trigger: penalty.amount for penalty in model.all(Penalty)},
        "gates": {gate.id: placed(gate)[1] | given(label=gate.label, repair=repairs.get(gate.id)) for gate in gates},
        "events": {event.id: _event(event) for event in model.all(StepEvent)},
    }


def _gate_repair(repair: Dependency) -> Data:
    if isinstance(repair, GlobalRepair):
        return {"strategy": "global", "events": repair.dependents, **_terms(repair.repair)}
    return {"strategy": "local", "events": repair.dependents}


def _event(event: StepEvent) -> Data:
    return {"fprob": event.fprob if event.sprob else event.fprob[0]} | given(
        sprob=event.sprob,
        preventive=event.preventive,
        alarm=event.alarm,
        repair=event.repair and _terms(event.repair),
        label=event.label,
    )


def _terms(repair: Repair) -> Data:
    costs = given(needs=dict(repair.needs), start_cost=repair.start_cost, step_cost=repair.step_cost)
    return {"rprob": repair.rprob, **costs}
