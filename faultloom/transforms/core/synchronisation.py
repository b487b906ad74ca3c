"""Passes that multiply synchronisations out into plain commands.

Each assumes that weights are probabilities and that no command is idle, and keeps the states and every value.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product

from faultloom.metamodels.core.automata import (
    Automaton,
    Branch,
    Command,
    Immediate,
    ModelType,
    Sync,
    System,
    Timed,
    summed,
)
from faultloom.metamodels.core.expressions import Apply, Const, Expr, Op, Sort, all_of, apply
from faultloom.metamodels.diagnostics import LimitExceeded, Unsupported
from faultloom.metamodels.graphs import Partition
from faultloom.transforms.core.commands import without_idle
from faultloom.transforms.core.passes import Linker, traced

MAX_JOINT_COMMANDS = 200_000
MAX_JOINT_BRANCHES = 1_000_000

Offers = Mapping[tuple[str, str | None], list[Command]]


@traced
def fuse_rates(system: System, link: Linker) -> System:
    """In a Markov automaton, commands whose rates synchronise become one: Storm multiplies them only in a CTMC."""
    offers = system.offers()
    timed = [sync for sync in system.syncs if _has_rates(sync, offers)]
    return fused(system, timed, link) if system.type is ModelType.MA else system


@traced
def fuse_joint_impulses(system: System, link: Linker) -> System:
    """Synchronised commands become one if two of them earn one reward, or if they have rates and any earns."""
    offers = system.offers()

    def earns_jointly(sync: Sync) -> bool:
        earned = [name for part in sync.parts for name in {name for each in offers[part] for name in each.earned()}]
        return bool(earned) if _has_rates(sync, offers) else len(set(earned)) < len(earned)

    return fused(system, list(filter(earns_jointly, system.syncs)), link)


@traced
def merge_writers(system: System, link: Linker) -> System:
    """Automata become one until each variable that is written under an action, or with an impulse, has one writer.

    In a discrete model, only those that share such variables are merged, if that is enough. Otherwise all are.
    """
    if system.type.discrete:
        writers, sharing = system.writers(), Partition[str]()
        for name in {name for command in system.commands() if command.action is not None for name in command.written()}:
            sharing.join(writers[name])
        for group in sharing.groups(each.id for each in system.automata).values():
            system = _merged(system, group, link) if group[1:] else system
    writers = system.writers()
    named = (command for command in system.commands() if command.action is not None or command.earned())
    if all(len(writers[name]) == 1 for command in named for name in command.written()):
        return system
    for automaton in system.automata:
        link(automaton.id, "merged", "main")
    commands = tuple(fused(system, system.syncs, link).commands())
    return replace(system, automata=(Automaton(id="main", commands=commands),), syncs=())


def _has_rates(sync: Sync, offers: Offers) -> bool:
    return any(isinstance(each, Timed) for part in sync.parts for each in offers[part])


def fused(system: System, syncs: Collection[Sync], link: Linker) -> System:
    """These synchronisations multiplied out into commands of their first automaton."""
    offers = system.offers()
    joint: dict[str, list[Command]] = {}
    for sync in system.syncs:
        if sync in syncs:
            joint.setdefault(sync.parts[0][0], []).extend(_joint_commands(sync, offers, link))
    automata = tuple(replace(each, commands=(*each.commands, *joint.get(each.id, ()))) for each in system.automata)
    return without_idle(replace(system, automata=automata, syncs=tuple(s for s in system.syncs if s not in syncs)))


def _merged(system: System, group: Sequence[str], link: Linker) -> System:
    """These automata as one, with the first one's id. It has an action for each way in which they synchronise."""
    offers = system.offers()
    actions: dict[tuple[tuple[str, str], ...], str] = {}
    commands = [c for each in system.automata if each.id in group for c in each.commands if c.action is None]
    syncs = []
    for sync in system.syncs:
        inside = tuple(part for part in sync.parts if part[0] in group)
        if inside and inside not in actions:
            actions[inside] = f"{inside[0][1]}_{len(actions)}"
            joint = _joint_commands(Sync(inside), offers, link)
            commands += [replace(each, action=actions[inside]) for each in joint]
        others = tuple(part for part in sync.parts if part[0] not in group)
        syncs.append(replace(sync, parts=(*others, (group[0], actions[inside]))) if inside else sync)
    for name in group:
        link(name, "merged", group[0])
    automata = [each for each in system.automata if each.id not in group]
    automata.append(Automaton(id=group[0], commands=tuple(commands)))
    return without_idle(replace(system, automata=tuple(automata), syncs=tuple(syncs)))


def _pinned(guard: Expr) -> dict[Expr, Expr]:
    """The values that a guard plainly demands of variables."""
    tests = guard.operands if isinstance(guard, Apply) and guard.op is Op.AND else (guard,)
    pairs = [test.operands for test in tests if isinstance(test, Apply) and test.op is Op.EQ]
    return {left: right for left, right in pairs if isinstance(right, Const) and right.sort is Sort.INT}


def _combinations(sync: Sync, offers: Offers) -> list[tuple[Command, ...]]:
    """One command of each part, unless their guards plainly contradict each other."""
    found: list[tuple[tuple[Command, ...], dict[Expr, Expr]]] = [((), {})]
    for part in sync.parts:
        options = [(command, _pinned(command.guard)) for command in offers[part]]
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


def _joint_commands(sync: Sync, offers: Offers, link: Linker) -> Iterator[Command]:
    for commands in _combinations(sync, offers):
        joint = replace(
            commands[0],
            id="+".join(command.id for command in commands),
            label=" with ".join(command.title for command in commands),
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
        for command in commands:
            link(command.id, "joint", joint.id)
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
