"""Races between rates in a Markov automaton, written so that Storm gets them right.

Where Storm merges the enabled commands with rates, it adds their impulses without weighing them, and of two
rates into one state it keeps only the first. Such a command is written in two halves: its rate only sets a new
variable, and an immediate command then takes its outcomes. No other can fire in between, since time was passing.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, count

from faultloom.metamodels.core.automata import Branch, Command, Immediate, ModelType, System, Timed, Variable
from faultloom.metamodels.core.expressions import ZERO, Apply, Expr, Op, apply, const, total, variables
from faultloom.metamodels.core.ranges import Range, narrowed, value_range
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.naming_checks import unused_name
from faultloom.transforms.core.passes import Linker, traced
from faultloom.transforms.core.synchronisation import fuse_rates


def has_fragile_races(system: System) -> bool:
    return bool(_fragile(fuse_rates(system).model))


@traced
def split_races(system: System, link: Linker) -> System:
    """A rate that Storm would miscount only sets a variable, and an immediate command then takes its outcomes.

    Assumes that no rates synchronise. It adds states in which no time passes, so it leaves the system alone if a
    property sees those. Keeps every other value.
    """
    if any(named.sees_every_state() for named in system.properties) or not (fragile := _fragile(system)):
        return system
    label = "which command's time has just run out"
    pending = Variable(
        id=unused_name("firing", system.bounds()),
        upper=sum(id(command) in fragile for command in system.commands()),
        label=label,
    )
    numbers = count(1)
    priority = max(system.priorities(), default=0)

    def halves(command: Command) -> Iterator[Command]:
        if id(command) not in fragile:
            yield command
            return
        number = const(next(numbers))
        yield replace(command, branches=(Branch(updates=((pending.id, number),)),))
        outcomes = tuple(replace(each, updates=(*each.updates, (pending.id, ZERO))) for each in command.branches)
        effect, due = f"{command.title}: its effect", apply(Op.EQ, pending.ref, number)
        link(command.id, "effect", f"{command.id} ends")
        yield Immediate(id=f"{command.id} ends", label=effect, guard=due, branches=outcomes, priority=priority)

    return replace(system.with_commands(halves), variables=(*system.variables, pending))


@traced
def refuse_seen_races(system: System, link: Linker) -> System:
    """Races that `split_races` had to leave are refused."""
    seeing = next((named for named in system.properties if named.sees_every_state()), None)
    if seeing and _fragile(system):
        message = f"some commands with rates need extra states in Storm's 'ma', which would change '{seeing.name}'"
        raise Unsupported.of("not-expressible", message, "convert to jani", system.span)
    return system


@dataclass(frozen=True)
class _Outcome:
    """The ranges of the variables that the guard reads, and of the changes that the outcome makes."""

    before: Mapping[str, Range]
    changes: Mapping[str, Range]

    def may_meet(self, other: _Outcome) -> bool:
        still, anything = (0, 0), (-math.inf, math.inf)
        return all(
            _overlap(self.changes.get(name, still), other.changes.get(name, still))
            for name in chain(self.changes, other.changes)
        ) and all(_overlap(values, other.before.get(name, anything)) for name, values in self.before.items())


def _overlap(one: Range, other: Range) -> bool:
    return max(one[0], other[0]) <= min(one[1], other[1])


def _fragile(system: System) -> set[int]:
    """The identities of the commands with rates that earn impulses, or may lead where an earlier one does."""
    bounds = system.bounds()
    fragile: set[int] = set()
    safe: defaultdict[str | None, list[_Outcome]] = defaultdict(list)  # each under one variable that it must change
    for command in system.commands():
        if isinstance(command, Timed) and system.type is ModelType.MA:
            outcomes = list(_outcomes(command, bounds))
            rivals = ((one, other) for one in outcomes for name in (None, *one.changes) for other in safe[name])
            if command.earned() or any(one.may_meet(other) for one, other in rivals):
                fragile.add(id(command))
                continue
            for outcome in outcomes:
                changed = (name for name, change in outcome.changes.items() if not _overlap(change, (0, 0)))
                safe[min(changed, key=lambda name: len(safe[name]), default=None)].append(outcome)
    return fragile


def _outcomes(command: Command, bounds: Mapping[str, Variable]) -> Iterator[_Outcome]:
    within = narrowed(bounds, command.guard)
    before = {name: value_range(bounds[name].ref, within) for name in variables(command.guard)}
    for branch in command.branches:
        changes = {name: value_range(_change(bounds[name].ref, value), within) for name, value in branch.updates}
        yield _Outcome(before, changes)


def _change(old: Expr, new: Expr) -> Expr:
    if isinstance(new, Apply) and new.op in (Op.ADD, Op.SUB) and new.operands[0] == old:
        return apply(new.op, 0, total(new.operands[1:]))
    return apply(Op.SUB, new, old)
