"""The core as a JANI file. The parts are built as data; the template only lays them out."""

from __future__ import annotations

import json
from collections.abc import Iterator

from faultloom.formats.core_writing import RESERVED, notes, variable_names
from faultloom.formats.jani.writer_expressions import JaniExpressions, Json, scaled_total
from faultloom.formats.names import Names
from faultloom.formats.rendering import render
from faultloom.metamodels.core.automata import Automaton, Branch, Command, Sync, System, Timed, Variable, summed
from faultloom.metamodels.core.expressions import ONE, TRUE, ZERO, Apply, Expr, Sort, nodes
from faultloom.metamodels.core.queries import Cumulative, Instant, values_in
from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.settings import Settings

_LOCATION = "l"


def emit(system: System, settings: Settings) -> dict[str, str]:
    return {".jani": render("jani.j2", json=_json, **_Document(system).parts())}


def losses(system: System) -> Iterator[Diagnostic]:
    """The properties that are sound JANI, but that Storm does not answer from the file."""
    is_automaton = bool(system.priorities())
    for named in system.properties:
        numbers = (node for node in nodes(named.expr) if isinstance(node, Apply) and node.sort is not Sort.BOOL)
        timed = (
            isinstance(query, Cumulative) or (isinstance(query, Instant) and query.value.sort is not Sort.BOOL)
            for query in (value.query for value in values_in(named.expr))
        )
        if not scaled_total(named.expr) and any(map(values_in, numbers)):
            message = f"'{named.name}' computes with the result of a query, and Storm 2 crashes on a file that does"
            hint = "for Storm, convert without it; 'solve --backend storm' does the arithmetic itself"
            yield Diagnostic(code="not-for-storm", message=message, hint=hint)
        elif is_automaton and any(timed):
            message = f"'{named.name}' is a reward at or until a time, which Storm lacks on a Markov automaton"
            yield Diagnostic(code="not-for-storm", message=message, hint="solve it with the native backend")


def _json(value: object) -> str:
    """Letters stay readable, and unseen characters are escaped."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False)
    return text if text.isprintable() else "".join(c if c.isprintable() else json.dumps(c)[1:-1] for c in text)


class _Document:
    def __init__(self, system: System) -> None:
        self.system = system
        self.names = variable_names(system)
        self.sorts = {variable.id: variable.sort for variable in system.variables}
        self.expressions = JaniExpressions(system, self.names)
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
        earned = {self.names(name, "reward") for command in system.commands() for name in command.earned()}
        values = [  # Storm knows no reward that nothing sets
            {"ref": name, "value": self.write(value)}
            for name, (value, _) in transients.items()
            if value != ZERO or name not in earned
        ]
        initial = self.write(system.initial, Sort.BOOL)
        functions = [
            {"name": each.name, "type": each.sort.value, "parameters": [], "body": each.body}
            for each in self.write.definitions
        ]
        optional = {"functions": functions, "state-exit-rewards": system.type.discrete and system.rewards}
        return {
            "name": system.name,
            "description": " ".join(["Written by Faultloom.", *notes(system)]),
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
        comment = variable.label or (variable.id if name != variable.id else "")
        return {"name": name, "type": kind, **start, **_comment(comment)}

    def _automaton(self, automaton: Automaton) -> Json:
        name, comment = self.automaton_names(automaton.id), automaton.label or automaton.id
        return {"name": name, "comment": comment, "edges": list(map(self._edge, automaton.commands))}

    def _edge(self, command: Command) -> Json:
        head: dict[str, Json] = {"comment": command.title, "location": _LOCATION}
        if command.action is not None:
            head["action"] = self.action_names(command.action)
        if isinstance(command, Timed):
            head["rate"] = {"exp": self.expressions.rate(command.rate)}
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
