"""Automata as PRISM modules, in which a variable has one owner and an action is shared by all that know it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

from faultloom.backends.emitters.core_commands import fused, merged, summed
from faultloom.backends.emitters.core_expressions import RESERVED
from faultloom.formats.names import Names
from faultloom.metamodels.core.automata import Automaton, Command, System, Timed
from faultloom.metamodels.core.expressions import ONE, ZERO, Expr, Op, apply, ite, total
from faultloom.metamodels.graphs import Partition

Earnings = tuple[tuple[str, Expr], ...]  # reward, expected amount


@dataclass
class Layout:
    """Each command has its PRISM action. Impulses are paid by action, so different ones need different actions."""

    system: System
    owners: Mapping[str, str]  # the automaton of each variable that is not global
    earnings: dict[str, Earnings] = field(default_factory=dict)  # by action


def laid_out(system: System) -> Layout:
    system = replace(system, automata=tuple(map(_split, system.automata)))
    if system.type.discrete:
        for group in _sharing_automata(system):
            system = merged(system, group)
    owners = _owners(system)
    named = (command for command in system.commands() if command.action is not None or _earnings(command))
    if any(name not in owners for command in named for name in _written(command)):
        # A command with an action may not write a global variable, so everything goes into one module.
        commands = tuple(fused(system, system.syncs).commands())
        system = replace(system, automata=(Automaton(id="main", commands=commands),), syncs=())
        owners = _owners(system)
    layout = Layout(system, owners)
    _name_actions(layout)
    return layout


def averages_impulses(system: System, reward: str) -> bool:
    """Whether the outcomes of a step earn different amounts, of which PRISM can hold only the mean."""
    return any(
        len({summed(branch.impulses).get(reward, ZERO) for branch in command.branches}) > 1
        for command in system.commands()
        if not isinstance(command, Timed)
    )


def _split(automaton: Automaton) -> Automaton:
    """A command with a rate whose outcomes earn differently becomes one for each outcome."""

    def parts(command: Command) -> Iterator[Command]:
        if not isinstance(command, Timed) or len({branch.impulses for branch in command.branches}) == 1:
            yield command
            return
        for branch in command.branches:
            yield replace(
                command, rate=apply(Op.MUL, command.rate, branch.weight), branches=(replace(branch, weight=ONE),)
            )

    return replace(automaton, commands=tuple(part for command in automaton.commands for part in parts(command)))


def _written(command: Command) -> Iterator[str]:
    return (name for branch in command.branches for name, _ in branch.updates)


def _writers(system: System) -> dict[str, set[str]]:
    writers: dict[str, set[str]] = {}
    for automaton in system.automata:
        for command in automaton.commands:
            for name in _written(command):
                writers.setdefault(name, set()).add(automaton.id)
    return writers


def _owners(system: System) -> dict[str, str]:
    return {name: next(iter(automata)) for name, automata in _writers(system).items() if len(automata) == 1}


def _sharing_automata(system: System) -> list[list[str]]:
    """The groups that must be one module, since they write the same variables, and some do so under an action."""
    writers, sharing = _writers(system), Partition[str]()
    for name in {name for command in system.commands() if command.action is not None for name in _written(command)}:
        sharing.join(writers[name])
    return [group for group in sharing.groups(each.id for each in system.automata).values() if len(group) > 1]


def _earnings(command: Command) -> Earnings:
    amounts = [summed(branch.impulses) for branch in command.branches]
    if all(each == amounts[0] for each in amounts):
        return tuple(amounts[0].items())
    terms: dict[str, list[Expr]] = {}
    for branch, earned in zip(command.branches, amounts, strict=True):
        for reward, amount in earned.items():
            possible = apply(Op.GT, branch.weight, 0)
            terms.setdefault(reward, []).append(ite(possible, apply(Op.MUL, branch.weight, amount), 0))
    return tuple((reward, total(parts)) for reward, parts in terms.items())


def _name_actions(layout: Layout) -> None:
    system, names = layout.system, Names(RESERVED)
    groups: dict[tuple[str, str], dict[Earnings, list[Command]]] = {}
    commands: dict[str, list[Command]] = {automaton.id: [] for automaton in system.automata}
    for automaton in system.automata:
        own: dict[Earnings, str] = {}
        for command in automaton.commands:
            earned = _earnings(command)
            if command.action is not None:
                groups.setdefault((automaton.id, command.action), {}).setdefault(earned, []).append(command)
                continue
            if earned and earned not in own:
                own[earned] = names.fresh(command.id)
                layout.earnings[own[earned]] = earned
            commands[automaton.id].append(replace(command, action=own.get(earned)))
    for sync in system.syncs:
        for choice in product(*(groups[part].items() for part in sync.parts)):
            action = names.fresh(sync.result or sync.parts[0][1])
            layout.earnings[action] = tuple(summed(item for earned, _ in choice for item in earned).items())
            for (module, _), (_, members) in zip(sync.parts, choice, strict=True):
                commands[module] += [replace(command, action=action) for command in members]
    automata = tuple(replace(automaton, commands=tuple(commands[automaton.id])) for automaton in system.automata)
    layout.system = replace(system, automata=automata)
