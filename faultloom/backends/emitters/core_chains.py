"""A Markov automaton as a CTMC, for the queries that Storm answers only on those."""

from __future__ import annotations

from dataclasses import replace

from faultloom.backends.emitters.core_commands import plain_commands
from faultloom.backends.emitters.prism.inlining import inlined
from faultloom.metamodels.core.automata import ModelType, System
from faultloom.metamodels.core.queries import Cumulative, Instant, Property, values_in
from faultloom.metamodels.diagnostics import LimitExceeded, Unsupported
from faultloom.metamodels.settings import Settings

MAX_LISTED_STATES = 20_000  # a checker tries each state's command in every state


def needs_chain(system: System, named: Property) -> bool:
    return system.type is ModelType.MA and any(isinstance(v.query, Instant | Cumulative) for v in values_in(named.expr))


def needs_listing(system: System) -> bool:
    """Whether the CTMC of a system that has one comes from our explorer, which a checker then does not check."""
    system = plain_commands(system, "JANI")
    return system.type is ModelType.MA and inlined(system) is None


def as_chain(system: System, settings: Settings) -> System | None:
    """The CTMC with the same properties; None if a real choice remains, or it is too large to list."""
    from faultloom.backends.emitters.prism.listing import listed_chain  # which loads scipy

    limited = replace(settings, max_states=min(settings.max_states, MAX_LISTED_STATES))
    try:
        system = plain_commands(system, "JANI")
        return (inlined(system) or listed_chain(system, limited))[0]
    except (Unsupported, LimitExceeded):
        return None
