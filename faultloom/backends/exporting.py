"""From the core to a file: the passes for what a language lacks, and then its writer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from faultloom.formats.table import TARGETS, Format
from faultloom.formats.targets import NOTHING, Feature
from faultloom.metamodels.core.automata import ModelType, System
from faultloom.metamodels.core.queries import Cumulative, Instant, Property, values_in
from faultloom.metamodels.diagnostics import LimitExceeded, Unsupported
from faultloom.metamodels.settings import Settings
from faultloom.transforms.core import commands, priorities, races, synchronisation
from faultloom.transforms.core.inlining import inline_immediates
from faultloom.transforms.core.passes import CoreStage

MAX_LISTED_STATES = 20_000  # of a chain that is not a must: a checker tries each state's command in every state


def stages_for(system: System, target: Format, settings: Settings, keep: Feature = NOTHING) -> list[CoreStage]:
    """A stage for each pass that changes the system. Of what the target lacks, the last has only what to `keep`."""
    language = target.language
    if language is None:
        return []
    lacks = language.lacks & ~keep & ~(Feature.IMMEDIATE_COMMANDS if settings.prism_ma else NOTHING)
    passes: Sequence[tuple[Feature, Callable[[System], CoreStage | None]]] = (  # each assumes those above it
        (Feature.CLOCKS, lambda system: commands.refuse_clocks(system, language.title)),
        (Feature.ZERO_RATES, commands.guard_zero_rates),
        (Feature.WEIGHTS, commands.normalise_weights),
        (Feature.IDLE_COMMANDS, commands.drop_idle_commands),
        (Feature.IMMEDIATE_COMMANDS, partial(_chain, settings=settings)),
        (Feature.TIMED_REWARDS, partial(_chain_if_asked, settings=settings)),
        (Feature.OUTCOME_RATES, commands.normalise_weights),  # a listed chain's weights are rates
        (Feature.SYNCHRONISED_RATES, synchronisation.fuse_rates),
        (Feature.RACES, races.split_races),
        (Feature.RATE_ACTIONS, races.refuse_seen_races),
        (Feature.DEADLOCK_REWARDS, commands.loop_in_deadlocks),
        (Feature.JOINT_IMPULSES, synchronisation.fuse_joint_impulses),
        (Feature.PRIORITIES, priorities.remove_priorities),
        (Feature.OUTCOME_IMPULSES, commands.split_outcomes),
        (Feature.SHARED_VARIABLES, synchronisation.merge_writers),
        (Feature.OUTCOME_IMPULSES, commands.average_impulses),
    )
    stages = []
    for feature, remove in passes:
        if feature in lacks and (stage := remove(system)) and stage.model != system:
            stages.append(stage)
            system = stage.model
    return stages


def exported(system: System, to: str, settings: Settings, keep: Feature = NOTHING) -> tuple[dict[str, str], bool]:
    """The texts by file suffix, in a format that takes the core; and whether they hold a listed chain."""
    target = TARGETS[to]
    stages = stages_for(system, target, settings, keep)
    return target.emit(stages[-1].model if stages else system, settings), any(map(is_listed, stages))


def is_listed(stage: CoreStage) -> bool:
    """Whether its states come from our explorer, which an outside checker then does not check."""
    return any(link.rule == "list_states" for link in stage.links)


def needs_chain(system: System, named: Property) -> bool:
    """Whether Storm answers the property only on a CTMC, and the system is none."""
    return system.type is ModelType.MA and any(isinstance(v.query, Instant | Cumulative) for v in values_in(named.expr))


def small_chain(system: System, settings: Settings) -> CoreStage | None:
    """The CTMC of a plain Markov automaton; None if a real choice remains, or it is too large to list."""
    try:
        return _chain(system, replace(settings, max_states=min(settings.max_states, MAX_LISTED_STATES)))
    except (Unsupported, LimitExceeded):
        return None


def _chain_if_asked(system: System, settings: Settings) -> CoreStage | None:
    """Not one whose start is drawn, since Storm does not read the filter that weighs the results."""
    stage = small_chain(system, settings) if any(needs_chain(system, named) for named in system.properties) else None
    return stage if stage and all(named.aggregate == "value" for named in stage.model.properties) else None


def _chain(system: System, settings: Settings) -> CoreStage | None:
    if system.type is not ModelType.MA:
        return None
    if (stage := inline_immediates(system)).model.type is ModelType.CTMC:
        return stage
    from faultloom.backends.listing import list_states  # which loads scipy

    return list_states(system, settings)
