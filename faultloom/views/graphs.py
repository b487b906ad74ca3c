"""A model's structure as a graph of networkx, for users' own pipelines."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from importlib import import_module
from typing import Any

from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.model import Element, Model
from faultloom.metamodels.net.net import Net
from faultloom.solving.kinds import kind_of, of_known_kind


def to_networkx(model: Model) -> Any:
    model = of_known_kind(model)
    shown = kind_of(model).picture(model)
    if shown is None:
        message = f"{kind_of(model).noun} has no tree or net to give as a graph"
        raise Unsupported.of("wrong-target", message, "use a fault tree or a net", model.span)
    graph = import_module("networkx").DiGraph(name=model.name, kind=model.kind)
    if isinstance(shown, Net):
        graph.add_nodes_from(map(_node, (*shown.places, *shown.transitions)))
        for source, target, role in _arcs(shown):
            roles = graph.get_edge_data(source, target, {"roles": ()})["roles"]
            graph.add_edge(source, target, roles=(*roles, role))
    else:
        graph.graph["top"] = shown.top
        graph.add_nodes_from(map(_node, shown.elements))
        for element in shown.elements:
            graph.add_edges_from((element.id, name, {"position": n}) for n, name in enumerate(element.references))
    return graph


def _node(element: Element) -> tuple[str, dict[str, object]]:
    """With the plain values of the element and of its law."""
    parts = [element, *filter(None, [getattr(element, "law", None)])]
    values = {field.name: getattr(part, field.name) for part in parts for field in fields(part) if field.name != "id"}
    plain = {name: value for name, value in values.items() if isinstance(value, int | float | str)}
    return element.id, plain | {"type": element.noun}


def _arcs(net: Net) -> Iterator[tuple[str, str, str]]:
    for transition in net.transitions:
        yield from ((arc.place, transition.id, "in") for arc in transition.inputs)
        yield from ((arc.place, transition.id, "inhibit") for arc in transition.inhibitors)
        yield from ((transition.id, arc.place, "out") for arc in transition.outputs)
