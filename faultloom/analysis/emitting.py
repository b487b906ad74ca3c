"""From a model to the text of another format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from faultloom.analysis.kinds import lowered
from faultloom.analysis.solving import measure_properties, questions_for
from faultloom.backends.emitters import TARGETS, Target
from faultloom.metamodels.diagnostics import Diagnostic, ModelError, Unsupported, raise_errors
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
    warn: Callable[[Diagnostic], None] | None = None,
) -> dict[str, str]:
    """The texts of a model in the format `to`, by file suffix. JANI and PRISM carry the measures as properties.

    `warn` is called for each thing that the format leaves out, or holds in a way that other tools do not read.
    """
    raise_errors(model.check())
    settings = settings or Settings()
    target = target_named(to)
    stage: Model | None = model
    if target.takes == "core":
        questions = questions_for(model, measures, times) if measures else []
        system = lowered(model, (), settings).system
        stage = replace(system, properties=(*system.properties, *measure_properties(model, system, questions)))
    elif target.takes == "net":
        stage = net_of(model, settings)
    elif target.takes == "tree" and not isinstance(model, FaultTree):
        stage = None
    if stage is None:
        message = f"{to} holds a {target.takes}, and no rule turns a model of the kind '{model.kind}' into one"
        raise Unsupported.of("wrong-target", message, "convert to jani or prism", model.span)
    texts = target.emit(stage, settings)
    if warn:
        for omission in (*_left_out(model, to, bool(measures), settings), *target.omissions(stage)):
            warn(replace(omission, severity="warning", span=omission.span or model.span))
    return texts


def target_named(to: str) -> Target:
    if to not in TARGETS:
        raise ModelError.of("unknown-format", f"there is no format '{to}'", f"use one of {', '.join(TARGETS)}")
    return TARGETS[to]


def net_of(model: Model, settings: Settings) -> Net | None:
    """The net that the rules make of a model, if they make one."""
    return model if isinstance(model, Net) else lowered(model, (), replace(settings, erlang=None)).last(Net)


def _left_out(model: Model, to: str, has_measures: bool, settings: Settings) -> Iterator[Diagnostic]:
    if TARGETS[to].takes != "core":
        for option, given in (("--measure", has_measures), ("--erlang", settings.erlang is not None)):
            if given:
                yield Diagnostic(
                    code="unused-option", message=f"{option} has no effect on {to}, only on jani and prism"
                )
    if to not in ("yaml", "dot"):
        for what, named in (
            ("studies", getattr(model, "studies", ())),
            ("composed measures", getattr(model, "measures", ())),
        ):
            if named:
                names = ", ".join(getattr(each, "id", each) for each in named)
                message = f"{to} has no {what}, so these are left out: {names}"
                yield Diagnostic(code="left-out", message=message, hint="keep the YAML file")
