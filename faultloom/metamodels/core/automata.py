"""The core: automata of guarded commands over shared variables. Every model is lowered to it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import ClassVar

from faultloom.metamodels.core.expressions import (
    ONE,
    TRUE,
    ZERO,
    Expr,
    Op,
    Sort,
    Var,
    all_of,
    any_of,
    apply,
    as_number,
    const,
    negation,
    total,
)
from faultloom.metamodels.core.queries import Property
from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.model import Element, Model


class ModelType(Enum):
    DTMC = "dtmc"  # steps; several enabled commands are equally likely
    MDP = "mdp"  # steps; several enabled commands are a choice
    CTMC = "ctmc"  # rates and clocks
    MA = "ma"  # rates, clocks and immediate commands

    @property
    def discrete(self) -> bool:
        return self in (ModelType.DTMC, ModelType.MDP)


@dataclass(frozen=True, slots=True, kw_only=True)
class Variable(Element):
    """An integer or a Boolean (0 to 1). `label` says what it means, in the user's names."""

    sort: Sort = Sort.INT
    lower: int | None = 0  # None: no bound is known
    upper: int | None = None
    initial: int | None = 0  # None: every value that satisfies the system's `initial`

    @property
    def ref(self) -> Var:
        return Var(self.id, self.sort)

    def literal(self, value: int) -> Expr:
        """One of its values as a constant of its sort."""
        return const(bool(value) if self.sort is Sort.BOOL else value)

    def check(self) -> Iterator[Diagnostic]:
        ordered = [value for value in (self.lower, self.initial, self.upper) if value is not None]
        if ordered != sorted(ordered):
            start = "" if self.initial is None else f" and starts at {self.initial}"
            message = f"variable '{self.id}' ranges from {self.lower} to {self.upper}{start}"
            yield self.fault("out-of-range", message, "correct its bounds or its initial value")
        if self.initial is None and self.sort is not Sort.BOOL and None in (self.lower, self.upper):
            yield self.fault("no-initial", f"variable '{self.id}' has no bounds and no initial value", "give it either")


@dataclass(frozen=True, slots=True, kw_only=True)
class Branch:
    """One outcome. Its expressions all read the state before; with weight 0, the others are not evaluated."""

    weight: Expr = ONE
    updates: tuple[tuple[str, Expr], ...] = ()  # variable, new value
    impulses: tuple[tuple[str, Expr], ...] = ()  # reward, amount
    label: str = field(default="", compare=False)


def summed(impulses: Iterable[tuple[str, Expr]]) -> dict[str, Expr]:
    amounts: dict[str, list[Expr]] = {}
    for reward, amount in impulses:
        amounts.setdefault(reward, []).append(as_number(amount))
    return {reward: total(terms) for reward, terms in amounts.items()}


@dataclass(frozen=True, slots=True, kw_only=True)
class Command(Element):
    """A guard and a probabilistic branch. `label` says what happens, in the user's names."""

    guard: Expr = TRUE
    branches: tuple[Branch, ...]
    relative: bool = False  # weights are divided by their sum; otherwise a sum other than 1 is an error
    action: str | None = None  # a command with an action fires only as part of a `Sync`

    @property
    def title(self) -> str:
        return self.label or self.id

    def written(self) -> set[str]:
        return {name for branch in self.branches for name, _ in branch.updates}

    def earned(self) -> set[str]:
        return {reward for branch in self.branches for reward, _ in branch.impulses}


@dataclass(frozen=True, slots=True, kw_only=True)
class Timed(Command):
    """Fires after an exponential time. Synchronised rates multiply."""

    rate: Expr


@dataclass(frozen=True, slots=True, kw_only=True)
class Immediate(Command):
    """Fires before time passes. The enabled ones of top priority are a nondeterministic choice."""

    priority: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Step(Command):
    """Takes one step of a discrete model."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Clocked(Command):
    """Fires once its guard has held for `delay`, which is read when the guard becomes true.

    The clock is forgotten when the guard is false, even in a vanishing state, and starts again after a firing.
    Commands that are due together fire in the order listed, with immediate commands in between.
    """

    delay: Expr


@dataclass(frozen=True, slots=True, kw_only=True)
class Automaton(Element):
    """A group of commands. A location is a variable like any other."""

    commands: tuple[Command, ...]


@dataclass(frozen=True, slots=True)
class Sync:
    """One enabled command of each named automaton, with the named action, fire together. Their impulses add up."""

    parts: tuple[tuple[str, str], ...]  # automaton, action
    result: str | None = None  # the visible action; None is hidden


@dataclass(frozen=True, slots=True, kw_only=True)
class Reward(Element):
    """`state` is earned for each time unit, or on leaving a state by a step. Impulses are on the branches."""

    state: Expr = ZERO


@dataclass(frozen=True, kw_only=True)
class System(Model):
    """A closed network of automata. A state in which nothing is enabled lasts for ever."""

    kind: ClassVar[str] = "automata"

    type: ModelType
    variables: tuple[Variable, ...]
    automata: tuple[Automaton, ...]
    syncs: tuple[Sync, ...] = ()
    initial: Expr = TRUE
    # Clocks that are due together have no order, as in a user's net. Every order must then have the same outcome.
    unordered: bool = False
    labels: Mapping[str, Expr] = field(default_factory=dict)
    rewards: tuple[Reward, ...] = ()
    properties: tuple[Property, ...] = ()
    # Names that a query may use besides variables, labels and parameters, such as PRISM formulas.
    formulas: Mapping[str, Expr] = field(default_factory=dict, compare=False)
    # Properties of the source that could not be read, by name; asking for one raises its diagnostic.
    unreadable: Mapping[str, Diagnostic] = field(default_factory=dict, compare=False)
    # What passes leave for the reader of a written file: sentences, and names for the conditions that they made.
    notes: tuple[str, ...] = field(default=(), compare=False)
    titles: Mapping[Expr, str] = field(default_factory=dict, compare=False)

    def commands(self) -> Iterator[Command]:
        for automaton in self.automata:
            yield from automaton.commands

    def with_commands(self, images: Callable[[Command], Iterable[Command]]) -> System:
        """The system with each command replaced by its images."""
        automata = (
            replace(each, commands=tuple(new for old in each.commands for new in images(old))) for each in self.automata
        )
        return replace(self, automata=tuple(automata))

    def with_one_sync_each(self) -> System:
        """With copies of the commands, so that each knows its partners. A copy's action is its sync's number."""
        automata = []
        for automaton in self.automata:
            commands = [command for command in automaton.commands if command.action is None]
            for number, sync in enumerate(self.syncs):
                partners = (each for each in automaton.commands if (automaton.id, each.action) in sync.parts)
                commands += [replace(each, action=str(number)) for each in partners]
            automata.append(replace(automaton, commands=tuple(commands)))
        syncs = (
            Sync(tuple((name, str(k)) for name, _ in sync.parts), sync.result) for k, sync in enumerate(self.syncs)
        )
        return replace(self, automata=tuple(automata), syncs=tuple(syncs))

    def offers(self) -> dict[tuple[str, str | None], list[Command]]:
        """The commands by automaton and action."""
        offers: dict[tuple[str, str | None], list[Command]] = {}
        for automaton in self.automata:
            for command in automaton.commands:
                offers.setdefault((automaton.id, command.action), []).append(command)
        return offers

    def writers(self) -> dict[str, set[str]]:
        """For each variable that is written, the automata that write it."""
        writers: dict[str, set[str]] = {}
        for automaton in self.automata:
            for name in {name for command in automaton.commands for name in command.written()}:
                writers.setdefault(name, set()).add(automaton.id)
        return writers

    def bounds(self) -> dict[str, Variable]:
        return {variable.id: variable for variable in self.variables}

    def clocks(self) -> list[Clocked]:
        return [command for command in self.commands() if isinstance(command, Clocked)]

    def priorities(self) -> set[int]:
        """Those of the immediate commands; empty if there is none."""
        return {command.priority for command in self.commands() if isinstance(command, Immediate)}

    def initial_condition(self) -> Expr:
        """What holds in the initial states and in no other."""
        fixed = [
            apply(Op.EQ, each.ref, each.literal(each.initial)) for each in self.variables if each.initial is not None
        ]
        return all_of([*fixed, self.initial])

    def deadlock_condition(self) -> Expr:
        """What holds in the states where no command can fire."""
        guards = {part: [command.guard for command in commands] for part, commands in self.offers().items()}
        alone = [guard for (_, action), listed in guards.items() if action is None for guard in listed]
        joint = [all_of(any_of(guards.get(part, ())) for part in sync.parts) for sync in self.syncs]
        return negation(any_of([*alone, *joint]))

    def check(self) -> Iterator[Diagnostic]:
        for variable in self.variables:
            yield from variable.check()
