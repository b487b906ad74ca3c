"""A system as the integer tables that drive the kernel.

Commands are numbered in slots: first those that lead an immediate move or a step, by falling priority; then those that
lead a timed move; then the partners of synchronised moves. A command may fill several slots.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from faultloom.backends.native.exploration.bytecode import Array, Assembler
from faultloom.backends.native.exploration.guards import ANY, intersection, split_condition
from faultloom.backends.native.exploration.packing import WORD, Layout, declared_range
from faultloom.metamodels.core.automata import Clocked, Command, Immediate, ModelType, System, Timed
from faultloom.metamodels.core.expressions import ONE, Apply, Const, Expr, Op, Var, nodes, variables
from faultloom.metamodels.diagnostics import Unsupported

# Columns of `Tables.commands`. Each FIRST_ column is followed by the end of its run.
GUARD, FIRST_TEST, END_TEST, RATE, RELATIVE, FIRST_BRANCH, END_BRANCH, FIRST_PART, END_PART, END_LEVEL = range(10)
BIT_MODULUS = 67  # powers of two below 2**66 leave distinct remainders


class Tables(NamedTuple):
    """Expressions are entries for `bytecode.evaluate`."""

    code: Array
    commands: Array
    tests: Array  # variable, least, most
    parts: Array  # first and end slot of the commands that one partner may contribute
    branches: Array  # weight, first and end update, first and end impulse
    updates: Array  # variable, value
    impulses: Array  # reward, amount
    variables: Array  # least, most, first and end reader, whether it is observed
    readers: Array  # word of slots; those that read the variable; those of them that allow 0, and another value
    observed: Array
    fields: Array  # of the layout
    owners: Array  # of the layout's bits
    bit_numbers: Array  # of a power of two, by its remainder
    stop: int
    instant: int  # slots below this lead an immediate move or a step
    leaders: int
    words: int
    rewards: int
    discrete: bool
    uniform: bool  # enabled moves are equally likely rather than a choice


@dataclass(frozen=True)
class Move:
    """A command, and for each automaton that must join it, the commands that can."""

    leader: Command
    partners: tuple[tuple[Command, ...], ...] = ()

    @property
    def combinations(self) -> int:
        return prod(map(len, self.partners))

    @property
    def rank(self) -> tuple[bool, int]:
        members = (self.leader, *(part[0] for part in self.partners))
        priority = max(member.priority if isinstance(member, Immediate) else 0 for member in members)
        return isinstance(self.leader, Timed | Clocked), -priority


def moves_of(system: System) -> Iterator[Move]:
    """A synchronised move has the highest priority of its commands."""
    offers: dict[tuple[str, str], dict[tuple[type, int], list[Command]]] = defaultdict(lambda: defaultdict(list))
    for automaton in system.automata:
        for command in automaton.commands:
            if command.action is None:
                yield Move(command)
            else:
                offers[automaton.id, command.action][type(command), getattr(command, "priority", 0)].append(command)
    for sync in system.syncs:
        for first, *others in product(*(offers[part].values() for part in sync.parts)):
            for other in others:
                if type(other[0]) is not type(first[0]) or isinstance(other[0], Clocked):
                    message = f"'{first[0].title}' cannot fire together with '{other[0].title}'"
                    hint = "synchronise rates with rates and immediate commands with each other, and no fixed delays"
                    raise Unsupported([first[0].fault("synchronisation", message, hint)])
            partners = tuple(map(tuple, others))
            yield from (Move(leader, partners) for leader in first)


class Program:
    """The tables of a system, and the way back from their numbers to its commands. A clock counts as rate 1."""

    def __init__(self, system: System, observed: Sequence[Expr], stop: Expr, rewards: Sequence[str]) -> None:
        self.system = system
        self.rewards = {name: number for number, name in enumerate(dict.fromkeys(rewards))}
        self.moves = sorted(moves_of(system), key=lambda move: move.rank)
        self.slots = [move.leader for move in self.moves]
        self._assembler = Assembler([variable.id for variable in system.variables])
        self._rows: dict[str, list[Any]] = defaultdict(list)
        self._readers: list[dict[int, list[int]]] = [{} for _ in system.variables]
        self._add_commands()
        watched = _state_parts(observed)
        self._add_variables(set(variables(stop, *watched)))
        self._rows["observed"] = [self._assembler.entry(expr) for expr in watched]
        self._stop = self._assembler.entry(stop)
        self._rows["code"] = self._assembler.code
        self.registers = self._assembler.registers

    def tables(self, layout: Layout, compiled: bool) -> Tables:
        widths = {"code": 4, "commands": 10, "tests": 3, "parts": 2, "branches": 5, "updates": 2, "impulses": 2}
        widths |= {"variables": 5, "readers": 4, "fields": 4, "observed": 0, "owners": 0, "bit_numbers": 0}
        bit_numbers = [0] * BIT_MODULUS
        for bit in range(WORD):
            bit_numbers[(1 << bit) % BIT_MODULUS] = bit
        rows = self._rows | {"fields": layout.fields.tolist(), "owners": layout.owners().tolist()}
        rows["bit_numbers"] = bit_numbers
        arrays: dict[str, Array] = {name: rows[name] for name in widths}
        if compiled:
            shapes = {name: (-1, width) if width else (-1,) for name, width in widths.items()}
            arrays = {name: np.array(arrays[name], np.int64).reshape(shapes[name]) for name in widths}
        return Tables(
            **arrays,
            stop=self._stop,
            instant=sum(not isinstance(move.leader, Timed | Clocked) for move in self.moves),
            leaders=len(self.moves),
            words=layout.words,
            rewards=len(self.rewards),
            discrete=self.system.type.discrete,
            uniform=self.system.type is ModelType.DTMC,
        )

    def members(self, number: int) -> list[Command]:
        """The commands that fire together in the move to which the kernel gave this number."""
        number, leader = divmod(number, len(self.moves))
        members = [self.slots[leader]]
        for part in self.moves[leader].partners:
            number, choice = divmod(number, len(part))
            members.append(part[choice])
        return members

    def _add_commands(self) -> None:
        parts, runs = self._rows["parts"], {id(()): (0, 0)}
        for move in self.moves:
            if id(move.partners) not in runs:
                runs[id(move.partners)] = len(parts), len(parts) + len(move.partners)
                for part in move.partners:
                    parts.append((len(self.slots), len(self.slots) + len(part)))
                    self.slots += part
        ranks = [move.rank for move in self.moves]
        level_ends = {rank: slot + 1 for slot, rank in enumerate(ranks)}
        for slot, command in enumerate(self.slots):
            leading = (*runs[id(self.moves[slot].partners)], level_ends[ranks[slot]]) if slot < len(ranks) else (0,) * 3
            rate = self._assembler.entry(command.rate if isinstance(command, Timed) else ONE)
            guard, branches = self._add_guard(slot, command.guard), self._add_branches(command)
            self._rows["commands"].append((*guard, rate, int(command.relative), *branches, *leading))

    def _add_guard(self, slot: int, guard: Expr) -> tuple[int, int, int]:
        ranges, rest = split_condition(guard)
        tests = self._rows["tests"]
        tests += [(self._assembler.variable(name), *limits) for name, limits in ranges.items()]
        entry = self._assembler.entry(Apply(Op.AND, tuple(rest)) if len(rest) > 1 else rest[0] if rest else ONE)
        word, bit = divmod(slot, WORD)
        unlimited = dict.fromkeys(variables(*rest), ANY)
        for name, limits in (unlimited | ranges).items():
            variable = self._assembler.variable(name)
            least, most = intersection(limits, declared_range(self.system.variables[variable]))
            masks = self._readers[variable].setdefault(word, [0, 0, 0])
            masks[0] |= 1 << bit
            masks[1] |= (least <= 0 <= most) << bit
            masks[2] |= (most > 0 or least < 0) << bit
        return entry, len(tests) - len(ranges), len(tests)

    def _add_branches(self, command: Command) -> tuple[int, int]:
        entry = self._assembler.entry
        branches, updates, impulses = (self._rows[name] for name in ("branches", "updates", "impulses"))
        for branch in command.branches:
            first_update, first_impulse = len(updates), len(impulses)
            updates += [(self._assembler.variable(name), entry(value)) for name, value in branch.updates]
            impulses += [(self.rewards[name], entry(value)) for name, value in branch.impulses if name in self.rewards]
            branches.append((entry(branch.weight), first_update, len(updates), first_impulse, len(impulses)))
        return len(branches) - len(command.branches), len(branches)

    def _add_variables(self, watched: set[str]) -> None:
        readers = self._rows["readers"]
        for variable, words in zip(self.system.variables, self._readers, strict=True):
            readers += [(word, *masks) for word, masks in words.items()]
            run = len(readers) - len(words), len(readers)
            self._rows["variables"].append((*declared_range(variable), *run, int(variable.id in watched)))


def _state_parts(observed: Sequence[Expr]) -> list[Expr]:
    """The largest parts of the expressions that read the state alone, and no nested query."""
    nested: set[int] = set()
    parts = list(observed)
    for node in nodes(*observed):
        if not isinstance(node, Apply | Const | Var) or any(id(operand) in nested for operand in node.operands):
            nested.add(id(node))
            parts += node.operands
    return list(dict.fromkeys(part for part in parts if id(part) not in nested and not isinstance(part, Const)))
