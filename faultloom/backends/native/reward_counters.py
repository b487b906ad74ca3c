"""Bounds on rewards that are earned step by step: the system counts the reward, and the goal reads the count."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

from faultloom.backends.native.formulation import reward_named, windows_of
from faultloom.metamodels.core.automata import Automaton, Branch, Command, Step, System, Variable
from faultloom.metamodels.core.expressions import (
    TRUE,
    ZERO,
    Const,
    Expr,
    Op,
    Var,
    all_of,
    any_of,
    apply,
    as_number,
    ite,
    negation,
    nodes,
    total,
)
from faultloom.metamodels.core.queries import Always, Query, Reach, Window
from faultloom.metamodels.diagnostics import Unsupported

_FINEST = 10_000  # the most units into which a reward of 1 is divided
_PREFIX = "#counter"


def counted_windows(system: System, query: Query) -> list[Window]:
    """The query's bounds on rewards that need a counter."""
    named = [window for window in windows_of(query) if window.reward is not None]
    return [window for window in named if system.type.discrete or _amounts(system, window.reward)]


def with_counters(system: System, query: Query) -> tuple[System, Query]:
    """A system with counters, and a query without counted windows that has the same value at the start."""
    windows = counted_windows(system, query)
    if system.type.discrete and any(reward_named(system, window.reward or "") != ZERO for window in windows):
        system = _with_idle_step(system)
    system, inside, alive = system.with_one_sync_each(), [], []
    for number, window in enumerate(windows):
        counter = _Counter(system, window, f"{_PREFIX}{number}")
        system = counter.attached()
        inside.append(apply(Op.GE, counter.reading, counter.least))
        alive.append(apply(Op.LE, counter.reading, counter.most) if counter.most is not None else TRUE)
    if isinstance(query, Reach):
        rest = tuple(window for window in query.windows if window not in windows)
        goal = all_of([query.goal, *inside, *alive])
        return system, replace(query, goal=goal, stay=all_of([query.stay, *alive]), windows=rest)
    assert isinstance(query, Always)
    return system, replace(query, hold=any_of([query.hold, negation(all_of([*inside, *alive]))]), window=Window())


def miscounted(system: System) -> Expr:
    """The condition that an amount was negative, or no whole number of units."""
    return any_of(apply(Op.LT, each.ref, 0) for each in system.variables if each.id.startswith(_PREFIX))


def uncountable(system: System) -> Unsupported:
    message = f"a bounded reward must be a whole multiple of 1/{_FINEST} or a coarser unit, and not negative"
    return Unsupported.of("reward-bound", message, "scale the reward to whole numbers", system.span)


def _amounts(system: System, reward: str | None) -> list[Expr]:
    branches = (branch for command in system.commands() for branch in command.branches)
    return [amount for branch in branches for name, amount in branch.impulses if name == reward]


def _with_idle_step(system: System) -> System:
    """A state in which nothing is enabled still earns its reward at each step, which needs a command to count it."""
    idle = Step(id="#idle", guard=system.deadlock_condition(), branches=(Branch(),))
    return replace(system, automata=(*system.automata, Automaton(id=idle.id, commands=(idle,))))


class _Counter:
    """Counts one reward in whole units, up to where more makes no difference.

    Commands that fire together cannot write one variable. The first of them keeps the count, and each of the others
    notes its amount in a variable of its own, which the next step adds in.
    """

    def __init__(self, system: System, window: Window, name: str) -> None:
        self._system, self._reward = system, window.reward or ""
        self._state = as_number(reward_named(system, self._reward))
        if self._state != ZERO and not system.type.discrete:
            message = f"the reward '{self._reward}' has both impulses and rates, so it cannot be bounded"
            raise Unsupported.of("reward-bound", message, "bound one of the two parts", system.span)
        constants = (
            node.value for node in nodes(self._state, *_amounts(system, self._reward)) if isinstance(node, Const)
        )
        fractions = [Fraction(value).limit_denominator(_FINEST) for value in constants if math.isfinite(value)]
        self._units = min(math.lcm(*(fraction.denominator for fraction in fractions)), _FINEST)
        self.least = math.ceil(round(window.lower * self._units, 9))
        self.most = math.floor(round(window.upper * self._units, 9)) if window.upper < math.inf else None
        self._cap = max(self.least if self.most is None else self.most + 1, 0)
        self._count = Var(name)
        self._notes = {
            automaton.id: Var(f"{name}.{automaton.id}")
            for automaton in system.automata
            for command in automaton.commands
            if not self._leads(automaton, command) and any(self._earned(branch) != ZERO for branch in command.branches)
        }
        self.reading = total([self._count, *self._notes.values()])

    def attached(self) -> System:
        counters = (self._count, *self._notes.values())
        variables = (
            Variable(id=each.id, lower=-1, upper=self._cap, label=f"{self._reward} so far") for each in counters
        )
        automata = (
            replace(automaton, commands=tuple(self._counting(automaton, command) for command in automaton.commands))
            for automaton in self._system.automata
        )
        return replace(self._system, variables=(*self._system.variables, *variables), automata=tuple(automata))

    def _partners(self, automaton: Automaton, command: Command) -> list[str]:
        if command.action is None:
            return [automaton.id]
        return [name for name, _ in self._system.syncs[int(command.action)].parts]

    def _leads(self, automaton: Automaton, command: Command) -> bool:
        return self._partners(automaton, command)[0] == automaton.id

    def _earned(self, branch: Branch) -> Expr:
        return total(as_number(amount) for name, amount in branch.impulses if name == self._reward)

    def _added(self, before: Expr, amount: Expr) -> Expr:
        scaled = apply(Op.MUL, amount, self._units)
        whole = apply(Op.FLOOR, apply(Op.ADD, scaled, 0.5))
        close = apply(Op.LE, apply(Op.ABS, apply(Op.SUB, scaled, whole)), apply(Op.MUL, whole, 1e-14))
        return ite(close, apply(Op.MAX, 0, apply(Op.MIN, apply(Op.ADD, before, whole), self._cap)), -1)

    def _counting(self, automaton: Automaton, command: Command) -> Command:
        def updates(branch: Branch) -> list[tuple[str, Expr]]:
            if self._leads(automaton, command):
                others = self._partners(automaton, command)[1:]
                count = self._added(self.reading, total([self._state, self._earned(branch)]))
                cleared = [(note.id, ZERO) for name, note in self._notes.items() if name not in others]
                return [(self._count.id, count), *cleared]
            note = self._notes.get(automaton.id)
            return [] if note is None else [(note.id, self._added(ZERO, self._earned(branch)))]

        branches = (replace(branch, updates=(*branch.updates, *updates(branch))) for branch in command.branches)
        return replace(command, branches=tuple(branches))
