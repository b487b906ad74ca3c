"""From a model to the text of another format."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from faultloom.analysis.kinds import lowered
from faultloom.analysis.solving import measure_properties, questions_for
from faultloom.backends.emitters import TARGETS
from faultloom.metamodels.diagnostics import ModelError, Unsupported, raise_errors
from faultloom.metamodels.fault_tree import FaultTree
from faultloom.metamodels.model import Model
from faultloom.metamodels.net import Net
from faultloom.metamodels.settings import Settings


def emit(
    model: Model,
    to: str,
    measures: str | Iterable[str] = (),
    times: float | Iterable[float] = (),
    *,
    settings: Settings | None = None,
) -> dict[str, str]:
    """The texts of a model in the format `to`, by file suffix. JANI and PRISM carry the measures as properties."""
    raise_errors(model.check())
    settings = settings or Settings()
    if to not in TARGETS:
        raise ModelError.of("unknown-format", f"there is no format '{to}'", f"use one of {', '.join(TARGETS)}")
    target = TARGETS[to]
    stage: Model | None = model
    if target.takes == "core":
        questions = questions_for(model, measures, times) if measures else []
        system = lowered(model, (), settings).system
        stage = replace(system, properties=(*system.properties, *measure_properties(model, system, questions)))
    elif target.takes == "net" and not isinstance(model, Net):
        stage = lowered(model, (), settings).last(Net)
    elif target.takes == "tree" and not isinstance(model, FaultTree):
        stage = None
    if stage is None:
        message = f"{to} holds a {target.takes}, and no rule turns a model of the kind '{model.kind}' into one"
        raise Unsupported.of("wrong-target", message, "convert to jani or prism", model.span)
    return target.emit(stage, settings)
