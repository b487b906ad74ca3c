"""The measures `sequences` and `sequence:NAME` of event trees."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import count

from faultloom.backends.bounds import ROUNDOFF
from faultloom.metamodels.diagnostics import ModelError, suggestion
from faultloom.metamodels.naming_checks import listed
from faultloom.metamodels.settings import Settings
from faultloom.metamodels.tree.event_tree import EventPath, EventTree
from faultloom.metamodels.tree.fault_tree import FaultTree
from faultloom.metamodels.tree.gates import And, Gate, Or
from faultloom.metamodels.tree.time_formulas import TimeFormula, Undefined, evaluate
from faultloom.solving.measure import Question
from faultloom.solving.results import Result
from faultloom.solving.routes.bdd.static_tree import StaticTree, result

Key = tuple[str, str]  # initiating event, sequence
Weight = float | TimeFormula | None


class Sequences:
    """A sequence is the union of its paths. Where paths collect numbers, it is the sum of weight times probability."""

    def __init__(self, tree: FaultTree, settings: Settings) -> None:
        self._settings = settings
        paths: dict[Key, list[EventPath]] = {}
        for event_tree in tree.all(EventTree):
            for path in event_tree.paths:
                paths.setdefault((event_tree.id, path.sequence), []).append(path)
        if not paths:
            raise ModelError.of("no-event-tree", "the model has no event tree", "ask for probability", tree.span)
        names = (name for number in count() if (name := f"(path {number})") not in tree.by_id)
        gates: list[Gate] = []
        self._terms: dict[Key, list[tuple[Weight, str]]] = {}
        for key, own in paths.items():
            conjunctions = [And(id=next(names), inputs=path.conditions) for path in own]
            gates += conjunctions
            self._terms[key] = [(path.weight, gate.id) for path, gate in zip(own, conjunctions, strict=True)]
            if all(path.weight is None for path in own):
                gates.append(Or(id=next(names), inputs=tuple(gate.id for gate in conjunctions)))
                self._terms[key] = [(None, gates[-1].id)]
        self._tree = replace(tree, elements=(*tree.elements, *gates))
        self._built: dict[str, StaticTree] = {}

    def _value(self, key: Key, time: float | None) -> tuple[float, float]:
        values, errors = [], []
        for weight, root in self._terms[key]:
            if root not in self._built:
                self._built[root] = StaticTree(self._tree, root, self._settings)
            value, error = self._built[root].probability(self._built[root].chances(time))
            factor = self._factor(weight, key, time)
            values.append(factor * value)
            errors.append(factor * (error + 4 * ROUNDOFF * value))
        return math.fsum(values), math.fsum(errors)

    def _factor(self, weight: Weight, key: Key, time: float | None) -> float:
        if not isinstance(weight, TimeFormula):
            return 1.0 if weight is None else weight
        try:
            factor = evaluate(weight.steps, time)[0]
            if factor < 0:
                raise Undefined("it is negative")
        except Undefined as cause:
            message = f"a number collected on the way to '{key[1]}' has no value: {cause}"
            hint = "give a --time, and check the expression"
            raise ModelError([self._tree.by_id[key[0]].fault("bad-expression", message, hint)]) from None
        return factor

    def answer(self, question: Question) -> Result:
        if question.subject:
            return result(question, *self._value(self._named(question.subject), question.time), self._settings)
        values = {key: self._value(key, question.time) for key in self._terms}
        rows = [{"initiating event": key[0], "sequence": key[1], "value": value[0]} for key, value in values.items()]
        total, error = (math.fsum(column) for column in zip(*values.values(), strict=True))
        notes = ("the value of 'sequences' is the sum over all sequences",)
        return result(question, total, error, self._settings, details={"sequences": rows}, notes=notes)

    def _named(self, name: str) -> Key:
        matches = [key for key in self._terms if name in (key[1], ":".join(key))]
        if len(matches) > 1:
            hint = f"ask for one of {listed('sequence:' + ':'.join(key) for key in matches)}"
            raise ModelError.of("ambiguous-sequence", f"several initiating events lead to '{name}'", hint)
        if not matches:
            hint = suggestion(name, (key[1] for key in self._terms), "--measure sequences lists them all")
            raise ModelError.of("unknown-sequence", f"no path ends in a sequence '{name}'", hint, self._tree.span)
        return matches[0]
