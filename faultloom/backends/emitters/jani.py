"""The core as a JANI file. The parts are built as data; the template only lays them out."""

from __future__ import annotations

import json
from functools import partial

from faultloom.backends.emitters import render
from faultloom.backends.emitters.core_commands import (
    commands_by_part,
    fused,
    plain_commands,
    summed,
    without_deadlocks,
    without_priorities,
)
from faultloom.backends.emitters.core_expressions import RESERVED, earns_in_states, omissions, variable_names
from faultloom.backends.emitters.jani_expressions import JaniExpressions, Json
from faultloom.backends.emitters.names import Names
from faultloom.metamodels.automata import Automaton, Branch, Command, ModelType, Sync, System, Timed, Variable
from faultloom.metamodels.expressions import ONE, TRUE, ZERO, Expr, Sort
from faultloom.metamodels.settings import Settings

_LOCATION = "l"


def emit(system: System, settings: Settings) -> dict[str, str]:
    system = plain_commands(system, "JANI")
    system, stuck = without_deadlocks(system) if earns_in_states(system) else (system, {})
    system, urgent = without_priorities(fused(system, _inexpressible_syncs(system)))
    document = _Document(system, stuck | urgent).parts()
    return {".jani": render("jani.j2", json=partial(json.dumps, ensure_ascii=False, allow_nan=False), **document)}


def _inexpressible_syncs(system: System) -> set[Sync]:
    """Those in which two parts earn one reward; and in an MA those with rates, which Storm does not multiply."""
    offered = commands_by_part(system)

    def expressible(sync: Sync) -> bool:
        parts = [offered[part] for part in sync.parts]
        earned = [
            reward
            for commands in parts
            for reward in {name for command in commands for branch in command.branches for name, _ in branch.impulses}
        ]
        timed = any(isinstance(command, Timed) for commands in parts for command in commands)
        return len(set(earned)) == len(earned) and not (timed and system.type is ModelType.MA)

    return {sync for sync in system.syncs if not expressible(sync)}


class _Document:
    def __init__(self, system: System, titles: dict[Expr, str]) -> None:
        self.system = system
        self.names = variable_names(system)
        self.sorts = {variable.id: variable.sort for variable in system.variables}
        self.expressions = JaniExpressions(system, self.names, titles)
        self.write = self.expressions.write
        self.automata = [each for each in system.automata if each.commands] or [Automaton(id="idle", commands=())]
        self.automaton_names = Names(RESERVED, [automaton.id for automaton in self.automata])
        actions = [action for sync in system.syncs for _, action in sync.parts]
        self.actions = list(dict.fromkeys([*actions, *(sync.result for sync in system.syncs if sync.result)]))
        self.action_names = Names(RESERVED, self.actions)

    def parts(self) -> dict[str, Json]:
        system = self.system
        automata = [self._automaton(automaton) for automaton in self.automata]
        properties = [self.expressions.property(named) for named in system.properties]
        transients = self.expressions.transients
        values = [{"ref": name, "value": self.write(value)} for name, (value, _) in transients.items() if value != ZERO]
        initial = self.write(system.initial, Sort.BOOL)
        functions = [
            {"name": each.name, "type": each.sort.value, "parameters": [], "body": each.body}
            for each in self.write.definitions
        ]
        optional = {"functions": functions, "state-exit-rewards": system.type.discrete and system.rewards}
        return {
            "name": system.name,
            "description": " ".join(["Written by Faultloom.", *omissions(system)]),
            "type": system.type.value,
            "features": ["derived-operators", *(feature for feature, used in optional.items() if used)],
            "actions": [{"name": self.action_names(action)} for action in self.actions],
            "variables": [*map(self._variable, system.variables), *(_transient(n, *t) for n, t in transients.items())],
            "functions": functions,
            "initial": initial,
            "location": _LOCATION,
            "transient_values": values,
            "automata": automata,
            "syncs": list(map(self._sync, system.syncs)),
            "properties": properties,
        }

    def _variable(self, variable: Variable) -> Json:
        name = self.names(variable.id)
        ends = {"lower-bound": variable.lower, "upper-bound": variable.upper}
        bounds = {end: value for end, value in ends.items() if value is not None and variable.sort is not Sort.BOOL}
        kind = {"kind": "bounded", "base": "int", **bounds} if bounds else variable.sort.value
        start = {} if variable.initial is None else {"initial-value": self.write(variable.literal(variable.initial))}
        return {
            "name": name,
            "type": kind,
            **start,
            **_comment(variable.label or (variable.id if name != variable.id else "")),
        }

    def _automaton(self, automaton: Automaton) -> Json:
        name, comment = self.automaton_names(automaton.id), automaton.label or automaton.id
        return {"name": name, "comment": comment, "edges": list(map(self._edge, automaton.commands))}

    def _edge(self, command: Command) -> Json:
        head: dict[str, Json] = {"comment": command.label or command.id, "location": _LOCATION}
        if command.action is not None:
            head["action"] = self.action_names(command.action)
        if isinstance(command, Timed):
            head["rate"] = {"exp": self.write(command.rate, Sort.REAL)}
        if command.guard != TRUE:
            head["guard"] = {"exp": self.write(command.guard)}
        return {"head": head, "destinations": list(map(self._destination, command.branches))}

    def _destination(self, branch: Branch) -> Json:
        changes = [(self.names(name), self.write(value, self.sorts[name])) for name, value in branch.updates]
        changes += [(self.names(name, "reward"), self.write(value)) for name, value in summed(branch.impulses).items()]
        probability = {} if branch.weight == ONE else {"probability": {"exp": self.write(branch.weight)}}
        assignments = [{"ref": name, "value": value} for name, value in changes]
        return {**_comment(branch.label), "location": _LOCATION, **probability, "assignments": assignments}

    def _sync(self, sync: Sync) -> Json:
        actions = {automaton: self.action_names(action) for automaton, action in sync.parts}
        result = {"result": self.action_names(sync.result)} if sync.result else {}
        return {"synchronise": [actions.get(automaton.id) for automaton in self.automata], **result}


def _transient(name: str, value: Expr, comment: str) -> Json:
    kind, initial = ("bool", False) if value.sort is Sort.BOOL else ("real", 0)
    return {"name": name, "type": kind, "transient": True, "initial-value": initial, "comment": comment}


def _comment(text: str) -> dict[str, str]:
    return {"comment": text} if text else {}
