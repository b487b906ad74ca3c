"""Pictures of models."""

from __future__ import annotations

from faultloom.analysis.emitting import net_of, pictured
from faultloom.metamodels.diagnostics import Unsupported, raise_errors
from faultloom.metamodels.fault_tree import FaultTree
from faultloom.metamodels.model import Model
from faultloom.metamodels.net import Net
from faultloom.metamodels.settings import Settings


def draw(model: Model, *, net: bool = False, settings: Settings | None = None) -> str:
    """A self-contained SVG of a tree or a net; with `net`, of the net that the model becomes.

    The group of each element has its id in the attribute `data-element`. Raises `ModelError`.
    """
    from faultloom.backends.drawing.net import net_svg
    from faultloom.backends.drawing.tree import tree_svg

    raise_errors(model.check())
    shown = net_of(model, settings or Settings()) if net else pictured(model)
    if isinstance(shown, FaultTree):
        return tree_svg(shown)
    if isinstance(shown, Net):
        return net_svg(shown)
    message = f"a model of the kind '{model.kind}' has no tree or net to draw"
    raise Unsupported.of("wrong-target", message, "draw a fault tree or a net", model.span)
