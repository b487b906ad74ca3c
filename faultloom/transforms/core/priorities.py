"""Priorities as guards."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from faultloom.metamodels.core.automata import Command, Immediate, System
from faultloom.metamodels.core.expressions import Expr, all_of, any_of, negation
from faultloom.transforms.core.commands import without_idle
from faultloom.transforms.core.passes import Linker, traced
from faultloom.transforms.core.synchronisation import fused


@traced
def remove_priorities(system: System, link: Linker) -> System:
    """The guard of each immediate command excludes those of higher priority.

    Assumes what `fused` does, as synchronisations are multiplied out first. Keeps the states and every value.
    The levels are grouped as in a Fenwick tree, so n levels need n named conditions and log n of them in a guard.
    """
    if len(system.priorities()) < 2:
        return system
    system = fused(system, system.syncs, link)
    guards: dict[int, list[Expr]] = {}
    for command in system.commands():
        if isinstance(command, Immediate):
            guards.setdefault(command.priority, []).append(command.guard)
    ranks = {priority: rank for rank, priority in enumerate(sorted(guards, reverse=True), 1)}
    blocks: dict[int, Expr] = {}
    titles = dict(system.titles)
    for priority, rank in ranks.items():
        before = rank & (rank - 1)
        blocks[rank] = any_of([*_blocks_between(blocks, before, rank - 1), *guards[priority]])
        titles[blocks[rank]] = f"urgent_{rank}" if before + 1 == rank else f"urgent_{before + 1}_to_{rank}"

    def waiting(command: Command) -> Iterator[Command]:
        if isinstance(command, Immediate):
            higher = any_of(_blocks_between(blocks, 0, ranks[command.priority] - 1))
            link(command.id, f"level {ranks[command.priority]}", command.id)
            command = replace(command, guard=all_of([command.guard, negation(higher)]), priority=0)
        yield command

    return replace(without_idle(system.with_commands(waiting)), titles=titles)


def _blocks_between(blocks: Mapping[int, Expr], before: int, last: int) -> list[Expr]:
    found = []
    while last > before:
        found.append(blocks[last])
        last &= last - 1
    return found[::-1]
