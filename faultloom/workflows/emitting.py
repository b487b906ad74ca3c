"""From a model to the text of another format."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from faultloom.formats.targets import TARGETS, Target
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.diagnostics import Diagnostic, ModelError, Unsupported, raise_errors
from faultloom.metamodels.model import Model
from faultloom.metamodels.naming_checks import listed
from faultloom.metamodels.net.net import Net
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.solving.kinds import picture_of
from faultloom.solving.lowering import approximations, lowered, net_of
from faultloom.solving.questions import as_properties, questions_for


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
    questions = questions_for(model, measures, times) if measures and target.takes == "core" else []
    if target.takes == "core":
        system, groups = as_properties(model, lowered(model, questions, settings, reduce=False).system, questions)
        stage = replace(system, properties=(*system.properties, *chain.from_iterable(groups)))
        if to == "jani" and questions and not isinstance(model, System):
            stage = as_storm_needs(stage, settings)
    elif target.takes == "net":
        stage = net_of(model, settings)
    elif to == "dot":
        stage = picture_of(model)
    elif target.takes == "tree" and not isinstance(model, FaultTree):
        stage = None
    if stage is None:
        holds = "tree or a net" if to == "dot" else target.takes
        message = f"{to} holds a {holds}, and no rule turns a model of the kind '{model.kind}' into one"
        raise Unsupported.of("wrong-target", message, "convert to jani or prism", model.span)
    texts = target.emit(stage, settings)
    for note in approximations(model, questions, settings) if target.takes in ("net", "core") else ():
        tell = warn or partial(logging.getLogger("faultloom").warning, "%s")  # never in silence
        tell(Diagnostic(code="approximated", message=note, span=model.span, severity="warning"))
    if warn:
        unused = _unused_options(to, bool(measures), settings)
        for omission in (*unused, *_left_out(model, to, texts[target.suffix]), *target.losses(stage)):
            warn(replace(omission, severity="warning", span=omission.span or model.span))
    return texts


def as_storm_needs(system: System, settings: Settings) -> System:
    """A CTMC where the measures ask what Storm cannot answer on a Markov automaton, and the model allows it."""
    from faultloom.backends.emitters.core_chains import as_chain, needs_chain

    chain = as_chain(system, settings) if any(needs_chain(system, named) for named in system.properties) else None
    return chain if chain and all(named.aggregate == "value" for named in chain.properties) else system


def target_named(to: str) -> Target:
    if to not in TARGETS:
        raise ModelError.of("unknown-format", f"there is no format '{to}'", f"use one of {', '.join(TARGETS)}")
    return TARGETS[to]


def _unused_options(to: str, has_measures: bool, settings: Settings) -> Iterator[Diagnostic]:
    for option, given in (("--measure", has_measures), ("--erlang", settings.erlang is not None)):
        if given and TARGETS[to].takes != "core":
            yield Diagnostic(code="unused-option", message=f"{option} has no effect on {to}, only on jani and prism")


def _left_out(model: Model, to: str, text: str) -> Iterator[Diagnostic]:
    """What a model has besides its behaviour, and the written text has not. A picture is not expected to."""
    parts: dict[str, Iterable[str]] = {}
    if to != "yaml" or "\nstudies:" not in text:
        parts["studies"] = [study.id for study in model.studies]
    if isinstance(model, Net) and to == "yaml":
        parts["named conditions"] = model.labels
    elif isinstance(model, Net):
        parts["composed measures"] = [measure.id for measure in model.measures]
    elif isinstance(model, System):
        parts["properties that could not be read"] = model.unreadable
    if TARGETS[to].takes == "net" and model.kind in ("ndrft", "mdpn"):
        message = "the net is an untimed picture of a decision process: a round is a step, and it has no costs"
        yield Diagnostic(code="untimed-net", message=message, hint="convert to jani or prism to keep the values")
    for what, names in parts.items():
        if names and to != "dot":
            message = f"the {to} file leaves out the {what}: {listed(names)}"
            yield Diagnostic(code="left-out", message=message, hint="keep the source file")
