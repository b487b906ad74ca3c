"""The core in the PRISM language, with its properties in a second file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from faultloom.formats.core_writing import RESERVED, notes, variable_names
from faultloom.formats.names import Names, one_line
from faultloom.formats.printing import AND, LOOSEST
from faultloom.formats.prism.writer_expressions import PrismExpressions
from faultloom.formats.rendering import render
from faultloom.metamodels.core.automata import Automaton, Branch, Command, ModelType, System, Timed, Variable, summed
from faultloom.metamodels.core.expressions import ONE, TRUE, ZERO, Apply, Expr, Op, Sort, apply, as_number
from faultloom.metamodels.settings import Settings

Line = tuple[str, str]  # code, comment
Earnings = tuple[tuple[str, Expr], ...]  # reward, amount


def emit(system: System, settings: Settings) -> dict[str, str]:
    return _Program(system).files()


def _with_actions(system: System) -> tuple[System, dict[str, Earnings]]:
    """Each command with its PRISM action, which all modules that know it share; and what each action earns.

    Impulses are paid by action, so commands that earn differently need different actions.
    """
    names = Names(RESERVED)
    earnings: dict[str, Earnings] = {}
    groups: dict[tuple[str, str], dict[Earnings, list[Command]]] = {}
    commands: dict[str, list[Command]] = {automaton.id: [] for automaton in system.automata}
    for automaton in system.automata:
        own: dict[Earnings, str] = {}
        for command in automaton.commands:
            earned = tuple(summed(command.branches[0].impulses).items())
            if command.action is not None:
                groups.setdefault((automaton.id, command.action), {}).setdefault(earned, []).append(command)
                continue
            if earned and earned not in own:
                own[earned] = names.fresh(command.id)
                earnings[own[earned]] = earned
            commands[automaton.id].append(replace(command, action=own.get(earned)))
    for sync in system.syncs:
        for choice in product(*(groups[part].items() for part in sync.parts)):
            action = names.fresh(sync.result or sync.parts[0][1])
            earnings[action] = tuple(summed(item for earned, _ in choice for item in earned).items())
            for (module, _), (_, members) in zip(sync.parts, choice, strict=True):
                commands[module] += [replace(command, action=action) for command in members]
    automata = tuple(replace(automaton, commands=tuple(commands[automaton.id])) for automaton in system.automata)
    return replace(system, automata=automata), earnings


class _Program:
    def __init__(self, system: System) -> None:
        system, self.earnings = _with_actions(system)
        self.system = system
        self.names = variable_names(system)
        self.sorts = {variable.id: variable.sort for variable in system.variables}
        self.expressions = PrismExpressions(system, self.names)
        self.write = self.expressions.write
        self.has_init_block = system.initial != TRUE or any(each.initial is None for each in system.variables)

    def files(self) -> dict[str, str]:
        system, expressions = self.system, self.expressions
        names = Names(keys=[named.name for named in system.properties])
        properties = [(names(named.name), expressions.property(named)) for named in system.properties]
        owners = {name: min(automata) for name, automata in system.writers().items() if len(automata) == 1}
        owned: dict[str | None, list[Line]] = {}
        for variable in system.variables:
            owned.setdefault(owners.get(variable.id), []).append(self._variable(variable))
        automata = [each for each in system.automata if each.commands] or [Automaton(id="idle", commands=())]
        model = render(
            "prism.j2",
            notes=[one_line(note) for note in (f"{system.name}, written by Faultloom.", *notes(system))],
            type=system.type.value,
            globals=owned.get(None, []),
            modules=[self._module(automaton, owned.get(automaton.id, [])) for automaton in automata],
            initial=self.write(system.initial_condition()).text if self.has_init_block else None,
            labels=[
                (expressions.label_names(name), self.write(each, Sort.BOOL).text)
                for name, each in system.labels.items()
            ],
            rewards=list(self._rewards()),
            formulas=self.write.definitions,
        )
        return {".prism": model, ".props": render("props.j2", name=one_line(system.name), properties=properties)}

    def _variable(self, variable: Variable) -> Line:
        name, bounded = self.names(variable.id), None not in (variable.lower, variable.upper)
        kind = "bool" if variable.sort is Sort.BOOL else f"[{variable.lower}..{variable.upper}]" if bounded else "int"
        start = "" if self.has_init_block else f" init {self.write(variable.literal(variable.initial or 0)).text}"
        return f"{name} : {kind}{start};", one_line(variable.label or (variable.id if name != variable.id else ""))

    def _module(self, automaton: Automaton, variables: list[Line]) -> dict[str, object]:
        return {
            "name": self.names(automaton.id, "module"),
            "comment": one_line(automaton.label),
            "variables": variables,
            "commands": [(self._command(command), one_line(command.title)) for command in automaton.commands],
        }

    def _command(self, command: Command) -> str:
        timed = isinstance(command, Timed)
        start = "<>" if timed and self.system.type is ModelType.MA else f"[{command.action or ''}]"
        # Only a listed chain still has relative weights, and they sum to its rate.
        rate = command.rate if isinstance(command, Timed) and not command.relative else ONE
        weights = [apply(Op.MUL, as_number(rate), branch.weight) for branch in command.branches]
        outcomes = [
            ("" if weights == [ONE] and not timed else f"{self.write(weight).within(AND)} : ") + self._updates(branch)
            for weight, branch in zip(weights, command.branches, strict=True)
        ]
        return f"{start} {self.write(command.guard).within(LOOSEST)} -> {' + '.join(outcomes)};"

    def _updates(self, branch: Branch) -> str:
        updates = (
            f"({self.names(name)}'={self.write(value, self.sorts[name]).within(LOOSEST)})"
            for name, value in branch.updates
        )
        return " & ".join(updates) or "true"

    def _rewards(self) -> Iterator[tuple[str, list[str]]]:
        paid: dict[str, list[str]] = {}
        for action, earnings in self.earnings.items():
            for reward, amount in earnings:
                paid.setdefault(reward, []).extend(f"[{action}] {item}" for item in self._items(amount))
        for each in self.system.rewards:
            items = [*self._items(each.state), *paid.get(each.id, ())]
            yield self.expressions.reward_names(each.id), items or ["true : 0;"]
        for value, name in self.expressions.measured.items():
            yield name, list(self._items(value)) or ["true : 0;"]

    def _items(self, amount: Expr) -> Iterator[str]:
        """A sum of conditional amounts as PRISM's `guard : amount` lines."""
        for term in amount.operands if isinstance(amount, Apply) and amount.op is Op.ADD else [amount]:
            guard: Expr = TRUE
            if isinstance(term, Apply) and term.op is Op.ITE and term.operands[2] == ZERO:
                guard, term = term.operands[:2]
            if term != ZERO:
                yield f"{self.write(guard, Sort.BOOL).within(LOOSEST)} : {self.write(term, Sort.REAL).within(AND)};"
