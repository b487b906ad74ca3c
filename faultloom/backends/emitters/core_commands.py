"""The core without what JANI and PRISM both lack: clocks, priorities and relative weights."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, product

from faultloom.metamodels.core.automata import (
    Automaton,
    Branch,
    Clocked,
    Command,
    Immediate,
    ModelType,
    Step,
    Sync,
    System,
    Timed,
)
from faultloom.metamodels.core.expressions import (
    FALSE,
    ONE,
    Apply,
    Const,
    Expr,
    Op,
    Sort,
    all_of,
    any_of,
    apply,
    as_condition,
    as_number,
    negation,
    total,
)
from faultloom.metamodels.core.ranges import value_range
from faultloom.metamodels.diagnostics import LimitExceeded, Unsupported
from faultloom.metamodels.model import Element

MAX_JOINT_COMMANDS = 200_000
MAX_JOINT_BRANCHES = 1_000_000

Part = tuple[str, str]  # automaton, action


def plain_commands(system: System, language: str) -> System:
    """The same system, with probabilities for weights and without commands that can never fire.

    A Markov automaton that has no immediate command becomes a CTMC, on which checkers answer more queries.
    """
    clocks = [command for command in system.commands() if isinstance(command, Clocked)]
    if clocks:
        hint = "--erlang K approximates each fixed delay by K exponential phases"
        raise Unsupported(
            clock.fault("fixed-delay", f"'{clock.label or clock.id}' has a fixed delay, which {language} lacks", hint)
            for clock in clocks
        )
    variables = {variable.id: variable for variable in system.variables}

    def plain(command: Command) -> Command:
        guard = as_condition(command.guard)
        if isinstance(command, Timed) and value_range(command.rate, variables)[0] <= 0:
            guard = all_of([guard, apply(Op.NE, as_number(command.rate), 0)])  # Storm divides by the exit rate
        return replace(command, guard=guard, branches=_probabilities(command), relative=False)

    automata = [replace(each, commands=tuple(map(plain, each.commands))) for each in system.automata]
    system = _without_idle(replace(system, automata=tuple(automata)))
    if system.type is ModelType.MA and not any(isinstance(command, Immediate) for command in system.commands()):
        return replace(system, type=ModelType.CTMC)
    return system


def _probabilities(command: Command) -> tuple[Branch, ...]:
    branches = [replace(branch, weight=as_number(branch.weight)) for branch in command.branches]
    branches = [
        each for each in branches if not (isinstance(each.weight, Const) and each.weight.value == 0)
    ] or branches
    if not command.relative:
        return tuple(branches)
    if len(branches) == 1:
        return (replace(branches[0], weight=ONE),)
    mass = total(branch.weight for branch in branches)
    return tuple(replace(branch, weight=apply(Op.DIV, branch.weight, mass)) for branch in branches)


def commands_by_part(system: System) -> dict[Part, list[Command]]:
    parts: dict[Part, list[Command]] = {}
    for automaton in system.automata:
        for command in automaton.commands:
            if command.action is not None and command.guard != FALSE:
                parts.setdefault((automaton.id, command.action), []).append(command)
    return parts


def _without_idle(system: System) -> System:
    offered = commands_by_part(system)
    syncs = tuple(sync for sync in system.syncs if all(part in offered for part in sync.parts))
    used = {part for sync in syncs for part in sync.parts}

    def live(automaton: Automaton) -> Automaton:
        commands = (each for each in automaton.commands if each.action is None or (automaton.id, each.action) in used)
        return replace(automaton, commands=tuple(each for each in commands if each.guard != FALSE))

    return replace(system, automata=tuple(map(live, system.automata)), syncs=syncs)


def fused(system: System, syncs: Collection[Sync]) -> System:
    """These synchronisations multiplied out into commands of their first automaton."""
    offered = commands_by_part(system)
    joint: dict[str, list[Command]] = {}
    for sync in system.syncs:
        if sync in syncs:
            joint.setdefault(sync.parts[0][0], []).extend(_joint_commands(sync, offered))
    automata = tuple(replace(each, commands=(*each.commands, *joint.get(each.id, ()))) for each in system.automata)
    return _without_idle(replace(system, automata=automata, syncs=tuple(s for s in system.syncs if s not in syncs)))


def merged(system: System, group: Sequence[str]) -> System:
    """These automata as one, with the first one's id. It has an action for each way in which they synchronise."""
    offered = commands_by_part(system)
    actions: dict[tuple[Part, ...], str] = {}
    commands = [c for each in system.automata if each.id in group for c in each.commands if c.action is None]
    syncs = []
    for sync in system.syncs:
        inside = tuple(part for part in sync.parts if part[0] in group)
        if inside and inside not in actions:
            actions[inside] = f"{inside[0][1]}_{len(actions)}"
            commands += [replace(each, action=actions[inside]) for each in _joint_commands(Sync(inside), offered)]
        others = tuple(part for part in sync.parts if part[0] not in group)
        syncs.append(replace(sync, parts=(*others, (group[0], actions[inside]))) if inside else sync)
    automata = [each for each in system.automata if each.id not in group]
    automata.append(Automaton(id=group[0], commands=tuple(commands)))
    return _without_idle(replace(system, automata=tuple(automata), syncs=tuple(syncs)))


def _pinned(guard: Expr) -> dict[Expr, Expr]:
    """The values that a guard plainly demands of variables."""
    tests = guard.operands if isinstance(guard, Apply) and guard.op is Op.AND else (guard,)
    pairs = [test.operands for test in tests if isinstance(test, Apply) and test.op is Op.EQ]
    return {left: right for left, right in pairs if isinstance(right, Const) and right.sort is Sort.INT}


def _combinations(sync: Sync, offered: Mapping[Part, list[Command]]) -> list[tuple[Command, ...]]:
    """One command of each part, unless their guards plainly contradict each other."""
    found: list[tuple[tuple[Command, ...], dict[Expr, Expr]]] = [((), {})]
    for part in sync.parts:
        options = [(command, _pinned(command.guard)) for command in offered[part]]
        longer = (
            ((*commands, command), known | pinned)
            for commands, known in found
            for command, pinned in options
            if all(known.get(name, value) == value for name, value in pinned.items())
        )
        found = list(islice(longer, MAX_JOINT_COMMANDS + 1))
        if len(found) > MAX_JOINT_COMMANDS:
            raise _too_large(sync, f"{MAX_JOINT_COMMANDS} commands")
    if sum(math.prod(len(each.branches) for each in commands) for commands, _ in found) > MAX_JOINT_BRANCHES:
        raise _too_large(sync, f"{MAX_JOINT_BRANCHES} outcomes")
    return [commands for commands, _ in found]


def _too_large(sync: Sync, limit: str) -> LimitExceeded:
    message = f"the synchronisation on '{sync.parts[0][1]}' would need more than {limit}"
    return LimitExceeded.of("sync-too-large", message, "synchronise fewer automata")


def _joint_commands(sync: Sync, offered: Mapping[Part, list[Command]]) -> Iterator[Command]:
    for commands in _combinations(sync, offered):
        joint = replace(
            commands[0],
            id="+".join(command.id for command in commands),
            label=" with ".join(command.label or command.id for command in commands),
            guard=all_of(command.guard for command in commands),
            branches=tuple(map(_joint_branch, product(*(command.branches for command in commands)))),
            action=None,
        )
        if len({type(command) for command in commands}) > 1:
            message = f"'{joint.label}' synchronises a command that has a rate with one that has none"
            raise Unsupported.of("mixed-sync", message, "give rates to all or none", joint.span)
        if isinstance(joint, Timed):
            joint = replace(joint, rate=apply(Op.MUL, *(each.rate for each in commands if isinstance(each, Timed))))
        elif isinstance(joint, Immediate):
            joint = replace(joint, priority=max(each.priority for each in commands if isinstance(each, Immediate)))
        yield joint


def _joint_branch(parts: tuple[Branch, ...]) -> Branch:
    updates = dict.fromkeys(update for part in parts for update in part.updates)
    if len(dict(list(updates))) < len(updates):
        message = f"synchronised commands write one variable twice, among {', '.join(dict(list(updates)))}"
        raise Unsupported.of("conflicting-updates", message, "let one of them write it")
    return Branch(
        weight=apply(Op.MUL, *(part.weight for part in parts)),
        updates=tuple(updates),
        impulses=tuple(summed(impulse for part in parts for impulse in part.impulses).items()),
    )


def summed(impulses: Iterable[tuple[str, Expr]]) -> dict[str, Expr]:
    amounts: dict[str, list[Expr]] = {}
    for reward, amount in impulses:
        amounts.setdefault(reward, []).append(as_number(amount))
    return {reward: total(terms) for reward, terms in amounts.items()}


def timed_syncs(system: System) -> list[Sync]:
    offered = commands_by_part(system)
    return [
        sync for sync in system.syncs if any(isinstance(each, Timed) for part in sync.parts for each in offered[part])
    ]


def unused_id(name: str, elements: Iterable[Element]) -> str:
    taken = {element.id for element in elements}
    while name in taken:
        name += "_"
    return name


def without_deadlocks(system: System) -> tuple[System, dict[Expr, str]]:
    """A loop where nothing else can happen, since Storm gives such states no reward; and a name for its guard."""
    stuck = system.deadlock_condition()
    loop = Step if system.type.discrete else partial(Timed, rate=ONE)
    command = loop(id="stay", label="nothing can happen any more", guard=stuck, branches=(Branch(),))
    name = unused_id("stuck", system.automata)
    looping = replace(system, automata=(*system.automata, Automaton(id=name, commands=(command,))))
    return (system, {}) if stuck == FALSE else (looping, {stuck: "deadlocked"})


def without_priorities(system: System) -> tuple[System, dict[Expr, str]]:
    """Each immediate command waits for those of higher priority; and names for the conditions that say so.

    The levels are grouped as in a Fenwick tree, so n levels need n named conditions and log n of them in a guard.
    """
    if len({command.priority for command in system.commands() if isinstance(command, Immediate)}) < 2:
        return system, {}
    system = fused(system, system.syncs)
    guards: dict[int, list[Expr]] = {}
    for command in system.commands():
        if isinstance(command, Immediate):
            guards.setdefault(command.priority, []).append(command.guard)
    ranks = {priority: rank for rank, priority in enumerate(sorted(guards, reverse=True), 1)}
    blocks: dict[int, Expr] = {}
    titles: dict[Expr, str] = {}
    for priority, rank in ranks.items():
        before = rank & (rank - 1)
        blocks[rank] = any_of([*_blocks_between(blocks, before, rank - 1), *guards[priority]])
        titles[blocks[rank]] = f"urgent_{rank}" if before + 1 == rank else f"urgent_{before + 1}_to_{rank}"

    def waiting(command: Command) -> Command:
        if not isinstance(command, Immediate):
            return command
        higher = any_of(_blocks_between(blocks, 0, ranks[command.priority] - 1))
        return replace(command, guard=all_of([command.guard, negation(higher)]), priority=0)

    automata = tuple(replace(each, commands=tuple(map(waiting, each.commands))) for each in system.automata)
    return _without_idle(replace(system, automata=automata)), titles


def _blocks_between(blocks: Mapping[int, Expr], before: int, last: int) -> list[Expr]:
    found = []
    while last > before:
        found.append(blocks[last])
        last &= last - 1
    return found[::-1]
