"""Kernel code that lists the enabled moves, fires one, and keeps the timers."""

from __future__ import annotations

import math

from faultloom.backends.native.exploration.bytecode import FIRST_VARIABLE, Array, evaluate
from faultloom.backends.native.exploration.kernel import Firing, first_combination, joint_rate, next_combination
from faultloom.backends.native.exploration.machine import (
    Machine,
    check_agreement,
    copy,
    interrupt,
    move_to,
    next_enabled,
    take_branch,
    weigh,
)
from faultloom.backends.native.exploration.tables import END_BRANCH, END_LEVEL, FIRST_BRANCH, RATE, Tables
from faultloom.backends.native.simulation.random_numbers import drawn, lifetime
from faultloom.backends.native.simulation.tables import (
    BAD_DELAY,
    BAD_VALUE,
    DELAY,
    FAILED,
    GOAL,
    GOING,
    LEFT,
    NOW,
    SLOT,
    TOO_MANY_MOVES,
    UNDRAWN,
    WORK,
    Task,
    Walker,
)


def value(tables: Tables, machine: Machine, entry: int) -> float:
    found = evaluate(tables.code, machine.registers, entry)
    if not abs(found) < math.inf:
        interrupt(machine.report, BAD_VALUE, 0, 0, found)
    return found


def verdict(tables: Tables, machine: Machine, task: Task, now: float) -> int:
    if now >= task.lower and value(tables, machine, task.goal):
        return GOAL
    return GOING if value(tables, machine, task.stay) else LEFT


def same(first: Array, second: Array, words: int) -> bool:
    word = 0
    while word < words and first[word] == second[word]:
        word += 1
    return word == words


def enter(tables: Tables, machine: Machine, key: Array) -> None:
    move_to(tables, machine, key, True)


def is_enabled(tables: Tables, machine: Machine, slot: int) -> bool:
    return next_enabled(tables, machine, slot, slot + 1) == slot


def list_moves(tables: Tables, machine: Machine, firing: Firing, task: Task, walker: Walker, timed: bool) -> int:
    """Fill `walker.options` with the moves that have a rate, or else with the others of top priority."""
    slot, end = (tables.instant - 1, tables.leaders) if timed else (-1, tables.instant)
    count = 0
    while True:
        slot = next_enabled(tables, machine, slot + 1, end)
        if slot == end:
            walker.counters[WORK] += count
            return count
        size = first_combination(tables, machine, firing, slot) if task.timed_by[slot] < 0 else 0
        if size and not timed:
            end = tables.commands[slot][END_LEVEL]
        while size:
            if count == len(walker.sizes):
                interrupt(machine.report, TOO_MANY_MOVES, slot, 0, float(count))
            for member in range(size):
                walker.options[count, member] = firing.slots[member]
            walker.sizes[count] = size
            walker.rates[count] = joint_rate(tables, machine, firing, size) if timed else 1.0
            count += walker.rates[count] > 0
            size = next_combination(tables, machine, firing, size)


def fire(tables: Tables, machine: Machine, firing: Firing, walker: Walker, option: int) -> bool:
    """Draw the move's outcome and go there, with its impulse in `machine.earned`. Says whether the state changed."""
    copy(machine.current, machine.target)
    machine.earned[0] = 0.0
    for member in range(walker.sizes[option]):
        slot = walker.options[option, member]
        weigh(tables, machine, slot)
        branch = drawn(walker, machine.chances, tables.commands[slot][FIRST_BRANCH], tables.commands[slot][END_BRANCH])
        firing.branches[member] = branch
        take_branch(tables, machine, slot, branch)
    for member in range(walker.sizes[option] - 1):
        check_agreement(tables, machine, walker.options[option, member], firing.branches[member])
    changed = not same(machine.current, machine.target, tables.words)
    enter(tables, machine, machine.target)
    walker.counters[WORK] += 4
    return changed


def delay_of(tables: Tables, machine: Machine, task: Task, timer: int) -> float:
    delay = evaluate(tables.code, machine.registers, task.timers[timer, DELAY])
    if not 0 <= delay < math.inf:
        interrupt(machine.report, BAD_DELAY, task.timers[timer, SLOT], 0, delay)
    return delay


def watch_timers(tables: Tables, machine: Machine, task: Task, walker: Walker) -> None:
    """Start and forget clocks, and forget the age of what has failed. Vanishing states count too."""
    for timer in range(len(task.timers)):
        if task.timers[timer, FAILED] >= 0:
            if machine.registers[FIRST_VARIABLE + task.timers[timer, FAILED]]:
                walker.life[timer] = UNDRAWN
        elif not is_enabled(tables, machine, task.timers[timer, SLOT]):
            walker.due[timer] = math.inf
        elif walker.due[timer] == math.inf:
            walker.due[timer] = walker.run[NOW] + delay_of(tables, machine, task, timer)


def timers_are_fresh(tables: Tables, machine: Machine, task: Task, walker: Walker) -> bool:
    """Whether the future depends on the variables alone."""
    for timer in range(len(task.timers)):
        if task.timers[timer, FAILED] >= 0:
            if walker.life[timer] != UNDRAWN:
                return False
        elif walker.due[timer] < math.inf and walker.due[timer] != walker.run[NOW] + delay_of(
            tables, machine, task, timer
        ):
            return False
    return True


def next_date(tables: Tables, machine: Machine, task: Task, walker: Walker) -> float:
    """When the first timer is due. A lifetime is used up at the speed that its command's rate gives."""
    date = math.inf
    for timer in range(len(task.timers)):
        slot = task.timers[timer, SLOT]
        if task.timers[timer, FAILED] >= 0:
            speed = value(tables, machine, tables.commands[slot][RATE]) if is_enabled(tables, machine, slot) else 0.0
            if speed and walker.life[timer] == UNDRAWN:
                walker.life[timer] = lifetime(task, walker, timer)
            walker.speed[timer] = speed
            walker.due[timer] = walker.run[NOW] + walker.life[timer] / speed if speed else math.inf
        date = min(date, walker.due[timer])
    walker.counters[WORK] += len(task.timers)
    return date
