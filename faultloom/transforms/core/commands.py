"""Passes that make single commands plain. None changes the reachable states."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from faultloom.metamodels.core.automata import Automaton, Branch, Command, ModelType, Step, System, Timed, summed
from faultloom.metamodels.core.expressions import (
    FALSE,
    ONE,
    ZERO,
    Const,
    Op,
    Sort,
    all_of,
    apply,
    as_condition,
    as_number,
    ite,
    total,
)
from faultloom.metamodels.core.queries import Instant, LongRunMean, queries_in
from faultloom.metamodels.core.ranges import value_range
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.naming_checks import unused_name
from faultloom.transforms.core.passes import Linker, traced


@traced
def refuse_clocks(system: System, link: Linker, language: str) -> System:
    """A fixed delay is refused, since no rates have its distribution."""
    if clocks := system.clocks():
        hint = "--erlang K approximates each fixed delay by K exponential phases"
        raise Unsupported(
            clock.fault("fixed-delay", f"'{clock.title}' has a fixed delay, which {language} lacks", hint)
            for clock in clocks
        )
    return system


@traced
def guard_zero_rates(system: System, link: Linker) -> System:
    """A command is disabled where its rate is 0, since Storm divides by the exit rate.

    Assumes nothing, and keeps every value. Every guard is a condition afterwards, and not a number.
    """
    bounds = system.bounds()

    def guarded(command: Command) -> Iterator[Command]:
        guard = as_condition(command.guard)
        if isinstance(command, Timed) and value_range(command.rate, bounds)[0] <= 0:
            guard = all_of([guard, apply(Op.NE, as_number(command.rate), 0)])
            link(command.id, "guarded", command.id)
        yield replace(command, guard=guard)

    return system.with_commands(guarded)


@traced
def normalise_weights(system: System, link: Linker) -> System:
    """The weights of a command's outcomes are divided by their sum, and outcomes of weight 0 go.

    Assumes that the sum is positive where the command is enabled. Keeps every value.
    """

    def normalised(command: Command) -> Iterator[Command]:
        every = [replace(branch, weight=as_number(branch.weight)) for branch in command.branches]
        branches = [each for each in every if not (isinstance(each.weight, Const) and each.weight.value == 0)] or every
        if command.relative and len(branches) == 1:
            branches = [replace(branches[0], weight=ONE)]
        elif command.relative:
            mass = total(branch.weight for branch in branches)
            branches = [replace(branch, weight=apply(Op.DIV, branch.weight, mass)) for branch in branches]
            link(command.id, "normalised", command.id)
        yield replace(command, branches=tuple(branches), relative=False)

    return system.with_commands(normalised)


@traced
def drop_idle_commands(system: System, link: Linker) -> System:
    """A command goes if its guard is false, or if it has no partner to synchronise with.

    Assumes nothing, and keeps every value. A Markov automaton that is left without immediate commands becomes a CTMC,
    on which checkers answer more queries.
    """
    live = without_idle(system)
    kept = set(map(id, live.commands()))
    for command in system.commands():
        if id(command) not in kept:
            link(command.id, "dropped", "")
    return replace(live, type=ModelType.CTMC) if live.type is ModelType.MA and not live.priorities() else live


def without_idle(system: System) -> System:
    system = system.with_commands(lambda command: [] if command.guard == FALSE else [command])
    offered = system.offers()
    syncs = tuple(sync for sync in system.syncs if all(part in offered for part in sync.parts))
    used = {part for sync in syncs for part in sync.parts}

    def live(automaton: Automaton) -> Automaton:
        commands = (each for each in automaton.commands if each.action is None or (automaton.id, each.action) in used)
        return replace(automaton, commands=tuple(commands))

    return replace(system, automata=tuple(map(live, system.automata)), syncs=syncs)


@traced
def loop_in_deadlocks(system: System, link: Linker) -> System:
    """Where states earn, one in which nothing can happen gets a loop, since Storm gives a deadlock no reward.

    Assumes that a command with the rate 0 is disabled. Keeps every value but that of `Next`, which sees the loop.
    """
    if not _earns_in_states(system) or (stuck := system.deadlock_condition()) == FALSE:
        return system
    loop = Step if system.type.discrete else partial(Timed, rate=ONE)
    command = loop(id="stay", label="nothing can happen any more", guard=stuck, branches=(Branch(),))
    looping = Automaton(id=unused_name("stuck", {each.id for each in system.automata}), commands=(command,))
    link(system.name, "loop", command.id)
    return replace(system, automata=(*system.automata, looping), titles={**system.titles, stuck: "deadlocked"})


def _earns_in_states(system: System) -> bool:
    """Whether a reward, or a number that a property averages, depends on being in a state."""
    queries = queries_in(system.properties)
    numbers = any(expr.sort is not Sort.BOOL for query in queries for expr in query.expressions().values())
    instants = system.type is not ModelType.MA and any(isinstance(query, Instant) for query in queries)
    shares = system.type is ModelType.MDP and any(isinstance(query, LongRunMean) for query in queries)
    return numbers or instants or shares or any(reward.state != ZERO for reward in system.rewards)


@traced
def split_outcomes(system: System, link: Linker) -> System:
    """A command with a rate whose outcomes earn differently becomes one for each outcome.

    Assumes that weights are probabilities. Keeps the states and every value.
    """

    def parts(command: Command) -> Iterator[Command]:
        if not isinstance(command, Timed) or len({branch.impulses for branch in command.branches}) == 1:
            yield command
            return
        link(command.id, "split", command.id)
        for each in command.branches:
            yield replace(command, rate=apply(Op.MUL, command.rate, each.weight), branches=(replace(each, weight=ONE),))

    return system.with_commands(parts)


@traced
def average_impulses(system: System, link: Linker) -> System:
    """Where the outcomes of a command earn differently, each earns their mean.

    Assumes that weights are probabilities. Keeps expected rewards, and refuses a property that bounds such a reward.
    """
    bounded = [name for query in queries_in(system.properties) if query.bounds_a_reward() for name in query.rewards()]

    def averaged(command: Command) -> Iterator[Command]:
        amounts = [summed(branch.impulses) for branch in command.branches]
        if all(each == amounts[0] for each in amounts):
            yield command
            return
        for reward in bounded:
            if len({each.get(reward, ZERO) for each in amounts}) > 1:
                message = f"a property bounds the reward '{reward}', which differs between the outcomes of one step"
                message += "; PRISM holds only its mean"
                raise Unsupported.of("not-expressible", message, "convert to jani", system.span)
        means = summed(
            (reward, ite(apply(Op.GT, branch.weight, 0), apply(Op.MUL, branch.weight, amount), 0))
            for branch, earned in zip(command.branches, amounts, strict=True)
            for reward, amount in earned.items()
        )
        link(command.id, "averaged", command.id)
        yield replace(command, branches=tuple(replace(b, impulses=tuple(means.items())) for b in command.branches))

    return system.with_commands(averaged)
