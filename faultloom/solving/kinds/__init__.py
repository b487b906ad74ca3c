"""One module for each kind of model, imported when such a model comes."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from faultloom.metamodels.diagnostics import raise_errors
from faultloom.metamodels.model import Model
from faultloom.runtime.entry_points import installed
from faultloom.solving.kinds.kind import Kind
from faultloom.transforms.trace import Stage

if TYPE_CHECKING:
    from faultloom.metamodels.net.net import Net
    from faultloom.metamodels.tree.fault_tree import FaultTree


def plugin_stages(model: Model) -> list[Stage]:
    """The passes by which other packages turn a model of their own kind into one of ours."""
    stages: list[Stage] = []
    while not type(model).__module__.startswith("faultloom.") and model.kind in installed("rules"):
        stages.append(import_module(installed("rules")[model.kind]).translate(model))
        model = stages[-1].model
        raise_errors(model.check())
    return stages


def of_known_kind(model: Model) -> Model:
    stages = plugin_stages(model)
    return stages[-1].model if stages else model


def kind_of(model: Model) -> Kind[Any]:
    """For a model of a known kind."""
    kind: Kind[Any] = import_module(f"{__name__}.{model.kind.replace('-', '_')}").KIND
    return kind


def counts_steps(model: Model) -> bool:
    model = of_known_kind(model)
    return kind_of(model).counts_steps(model)


def picture_of(model: Model) -> FaultTree | Net | None:
    model = of_known_kind(model)
    return kind_of(model).picture(model)
