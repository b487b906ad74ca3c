"""Kernel code for a state with several moves: a policy decides, or the order is shown not to matter."""

from __future__ import annotations

import math

from faultloom.backends.native.exploration.kernel import Firing, move_number
from faultloom.backends.native.exploration.machine import Machine, copy, interrupt
from faultloom.backends.native.exploration.tables import Tables
from faultloom.backends.native.simulation.moves import enter, fire, is_enabled, list_moves, same, verdict
from faultloom.backends.native.simulation.tables import (
    CLEARED,
    DRAWS,
    FAILED,
    GOING,
    NOW,
    OPEN_CHOICE,
    SLOT,
    Task,
    Walker,
)

_UNKNOWN, _FORK = -1, -2  # beside the verdicts


def choose(tables: Tables, machine: Machine, firing: Firing, task: Task, walker: Walker, count: int) -> int:
    move = decided_move(tables, machine, task, walker.run[NOW])
    for option in range(count if move >= 0 else 0):
        for member in range(walker.sizes[option]):
            firing.slots[member] = walker.options[option, member]
        if move_number(tables, firing, walker.sizes[option]) == move:
            return option
    if not walker.run[CLEARED]:
        copy(machine.current, walker.forks[0])
        harmless = not tables.discrete and all_orders_agree(tables, machine, firing, task, walker)
        enter(tables, machine, walker.forks[0])
        list_moves(tables, machine, firing, task, walker, False)
        if not harmless:
            interrupt(machine.report, OPEN_CHOICE, 0, count, 0.0)
        walker.run[CLEARED] = 1
    return 0


def decided_move(tables: Tables, machine: Machine, task: Task, now: float) -> int:
    """The policy's latest decision for the current state, or -1."""
    low, high = 0, len(task.since)
    while low < high:
        middle, word = (low + high) // 2, 0
        while word < tables.words and task.decided[middle, word] == machine.current[word]:
            word += 1
        if task.since[middle] <= now if word == tables.words else task.decided[middle, word] < machine.current[word]:
            low = middle + 1
        else:
            high = middle
    move: int = -1
    if low and same(task.decided[low - 1], machine.current, tables.words):
        move = task.decided[low - 1, tables.words]
    return move


def all_orders_agree(tables: Tables, machine: Machine, firing: Firing, task: Task, walker: Walker) -> bool:
    """Whether every way on from `walker.forks[0]` comes, without chance, to the same state and impulses."""
    last, forks, paid = len(walker.paid) - 1, walker.forks, walker.paid
    fork, known, outcome = 0, 1, _UNKNOWN
    paid[0] = 0.0
    while fork < known:
        option, count = 0, 1
        while option < count:
            enter(tables, machine, forks[fork])
            count = list_moves(tables, machine, firing, task, walker, False)
            end, earned = follow(tables, machine, firing, task, walker, option, paid[fork])
            option += 1
            if end == _FORK:
                seen = 0
                while seen < known and not (paid[seen] == earned and same(forks[seen], machine.current, tables.words)):
                    seen += 1
                if seen == last:
                    return False
                copy(machine.current, forks[seen])
                paid[seen], known = earned, max(known, seen + 1)
            elif end != _UNKNOWN and outcome == _UNKNOWN:
                copy(machine.current, forks[last])
                paid[last], outcome = earned, end
            elif (
                end == _UNKNOWN
                or end != outcome
                or abs(earned - paid[last]) > 1e-12 * abs(earned)
                or (end == GOING and not same(forks[last], machine.current, tables.words))
            ):
                return False
        fork += 1
    return outcome != _UNKNOWN


def follow(
    tables: Tables, machine: Machine, firing: Firing, task: Task, walker: Walker, option: int, earned: float
) -> tuple[int, float]:
    """Take the option and what must follow it, up to the next choice, a verdict, or a state in which time passes."""
    draws = walker.counters[DRAWS]
    for _ in range(1000 + 8 * tables.instant):
        fire(tables, machine, firing, walker, option)
        earned += machine.earned[0]
        if walker.counters[DRAWS] != draws:
            break
        end = verdict(tables, machine, task, walker.run[NOW])
        if end != GOING:
            return end, earned
        for timer in range(len(task.timers)):
            running = walker.due[timer] < math.inf
            if task.timers[timer, FAILED] < 0 and running != is_enabled(tables, machine, task.timers[timer, SLOT]):
                return _UNKNOWN, earned
        count = list_moves(tables, machine, firing, task, walker, False)
        if count != 1:
            return _FORK if count else GOING, earned
        option = 0
    return _UNKNOWN, earned
