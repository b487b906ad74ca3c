"""What the page offers for a model: its parameters, events and measures."""

from __future__ import annotations

from collections.abc import Iterable

from faultloom.metamodels.core.automata import System
from faultloom.metamodels.decision.mdpn import Mdpn
from faultloom.metamodels.model import Element, Model
from faultloom.metamodels.net.net import Net
from faultloom.metamodels.tree.fault_tree import BasicEvent, FaultTree
from faultloom.solving.kinds import kind_of
from faultloom.solving.policies.measures import MEASURES as STEP_MEASURES
from faultloom.solving.trees.measures import COSTS, has_costs, is_static
from faultloom.workflows.emitting import pictured

_MOST_OFFERED = 40
_OVER_TIME = ("unreliability", "mttf", "unavailability", "average-unavailability", "failures", "mtbf")


def outline(model: Model) -> dict[str, object]:
    return {
        "kind": model.kind,
        "parameters": {name: str(value).lower() for name, value in model.parameters.items()},
        "events": [event.id for event in model.all(BasicEvent)] if isinstance(model, FaultTree) else None,
        "measures": [*list(dict.fromkeys(_measures(model)))[:_MOST_OFFERED], "states"],
    }


def property_names(model: Model) -> list[str]:
    return [*(named.name for named in model.properties), *model.unreadable] if isinstance(model, System) else []


def counts_steps(model: Model) -> bool:
    return model.type.discrete if isinstance(model, System) else model.kind in ("ndrft", "mdpn", "encounter")


def element_named(model: Model, name: str) -> Element | None:
    shown = pictured(model)
    if isinstance(shown, Net):
        return next((element for element in (*shown.places, *shown.transitions) if element.id == name), None)
    return shown.by_id.get(name) if shown else None


def _measures(model: Model) -> Iterable[str]:
    yield from property_names(model)
    for times in ([1.0], []):
        usual = kind_of(model).usual_questions(model, times)
        yield from (question.measure for question in usual if question.measure != "states")
    if isinstance(model, FaultTree):
        yield from _OVER_TIME
        yield from ("probability", "cutsets", "importance") if is_static(model) else ()
        yield from COSTS if has_costs(model) else ()
    elif isinstance(model, Net | Mdpn | System):
        yield from (f"{head}:{reward.id}" for reward in model.rewards for head in ("reward", "cumulative"))
        yield from () if isinstance(model, System) else (f"tokens:{place.id}" for place in model.places)
    elif model.kind == "ndrft":
        yield from STEP_MEASURES
