"""A system whose clocks are plain variables, so that the ordinary explorer can follow them.

Each clock has a status, which immediate commands of the highest priority keep up to date in every vanishing state.
A clock that starts copies the variables that its delay reads, and holds time still until the solver has dated it.
The solver marks clocks as due, and immediate commands of the lowest priority then fire them: in the order listed,
or else as a choice, which disappears with the vanishing states if every order has the same outcome.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from faultloom.backends.native.exploration.packing import HIDDEN
from faultloom.backends.native.exploration.tables import moves_of
from faultloom.metamodels.core.automata import Automaton, Branch, Clocked, Command, Immediate, System, Timed, Variable
from faultloom.metamodels.core.expressions import (
    Expr,
    Op,
    Var,
    all_of,
    apply,
    as_expr,
    as_number,
    negation,
    substitute,
    variables,
)

OFF, RUNNING, STARTED, DUE, DUE_FIRST = range(5)
HOLDS = Var(f"{HIDDEN}holds")  # the reasons for which time stands still
WINDOW = f"{HIDDEN}window"  # the variable that the clock of a query's time window sets
CLASH = Var(f"{HIDDEN}clash")  # 1 plus the number of a clock that was disabled while it was due


@dataclass(frozen=True)
class Clock:
    command: Clocked
    status: Var
    delay: Expr  # over the copies
    copies: dict[str, Variable]  # by the id of the original

    @property
    def name(self) -> str:
        return self.command.title

    @property
    def opens_window(self) -> bool:
        return variables(self.command.guard) == [WINDOW]

    def has(self, op: Op, status: int) -> Expr:
        return apply(op, self.status, status)

    @property
    def blank(self) -> dict[str, int]:
        """The values of the copies while they are not needed."""
        return {copy.id: copy.initial or 0 for copy in self.copies.values()}


def with_bookkeeping(system: System) -> tuple[System, list[Clock]]:
    declared, priorities = system.bounds(), system.priorities()
    commands = [move.leader for move in moves_of(system) if isinstance(move.leader, Clocked)]
    clocks = [_clock(number, command, declared) for number, command in enumerate(commands)]
    highest, lowest = max(priorities, default=0), min(priorities, default=0)
    added: list[Command] = []
    for number, clock in enumerate(clocks):
        added += _upkeep(clock, number, highest + 1 + number)
        turn = 0 if system.unordered else number
        added += [_firing(clock, DUE_FIRST, lowest - 1), _firing(clock, DUE, lowest - 2 - turn)]
    automata = [
        replace(automaton, commands=tuple(_held(each) for each in automaton.commands if not isinstance(each, Clocked)))
        for automaton in system.automata
    ]
    own = [Variable(id=HOLDS.id, upper=len(clocks) + 1), Variable(id=CLASH.id, upper=len(clocks))]
    for clock in clocks:
        own += [Variable(id=clock.status.id, upper=DUE_FIRST), *clock.copies.values()]
    automata.append(Automaton(id=f"{HIDDEN}clocks", commands=tuple(added)))
    return replace(system, variables=(*system.variables, *own), automata=tuple(automata)), clocks


def _clock(number: int, command: Clocked, declared: dict[str, Variable]) -> Clock:
    originals = [declared[name] for name in variables(command.delay)]
    copies = {
        each.id: replace(each, id=f"{HIDDEN}{number} {each.id}", initial=each.initial or each.lower or 0)
        for each in originals
    }
    delay = substitute(command.delay, {each.ref: copies[each.id].ref for each in originals})
    return Clock(command, Var(f"{HIDDEN}{number}"), delay, copies)


def _held(command: Command) -> Command:
    if not isinstance(command, Timed):
        return command
    return replace(command, guard=all_of([command.guard, apply(Op.EQ, HOLDS, 0)]))


def _upkeep(clock: Clock, number: int, priority: int) -> list[Command]:
    def command(guard: list[Expr], updates: dict[str, Expr | int]) -> Command:
        branch = Branch(updates=tuple((name, as_expr(value)) for name, value in updates.items()))
        return Immediate(id=clock.name, guard=all_of(guard), priority=priority, branches=(branch,))

    enabled, disabled, status = clock.command.guard, negation(clock.command.guard), clock.status.id
    copied = {copy.id: Var(name, copy.sort) for name, copy in clock.copies.items()}
    released = apply(Op.SUB, HOLDS, as_number(clock.has(Op.EQ, STARTED)))
    return [
        command([clock.has(Op.EQ, OFF), enabled], {status: STARTED, HOLDS.id: apply(Op.ADD, HOLDS, 1), **copied}),
        command(
            [clock.has(Op.GE, RUNNING), clock.has(Op.LE, STARTED), disabled],
            {status: OFF, HOLDS.id: released, **clock.blank},
        ),
        command([clock.has(Op.GE, DUE), disabled], {CLASH.id: number + 1}),
    ]


def _firing(clock: Clock, status: int, priority: int) -> Command:
    command, done = clock.command, (clock.status.id, as_expr(OFF))
    return Immediate(
        id=command.id,
        label=command.label,
        span=command.span,
        guard=clock.has(Op.EQ, status),
        priority=priority,
        relative=command.relative,
        branches=tuple(replace(branch, updates=(*branch.updates, done)) for branch in command.branches),
    )
