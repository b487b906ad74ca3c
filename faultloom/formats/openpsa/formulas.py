"""Open-PSA's Boolean formulas as gates. The parts of the formula of `pumps` are named `pumps/1`, `pumps/2`..."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from faultloom.formats.openpsa.definitions import EVENTS, Definitions, Fault, truth, unknown_element, whole_number
from faultloom.formats.xml_source import XmlNode
from faultloom.metamodels.tree.elements import HouseEvent, Node
from faultloom.metamodels.tree.gates import And, Not, Or, Vote, Xor

_CONNECTIVES = ("and", "or", "not", "xor", "iff", "nand", "nor", "atleast", "cardinality", "imply")
_INPUT_COUNTS = {"not": 1, "imply": 2}


class Formulas:
    """`parts` collects the gates that nested formulas need."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions
        self._counts: Counter[str] = Counter()
        self.parts: list[Node] = []

    def gate(self, formula: XmlNode, owner: str, scope: str) -> Node:
        """The formula as a node with the id `owner`."""
        if formula.tag == "constant":
            return HouseEvent(id=owner, state=truth(formula))
        if formula.tag == "event" or formula.tag in EVENTS:
            return Or(id=owner, inputs=(self.operand(formula, owner, scope),))
        if formula.tag not in _CONNECTIVES:
            raise unknown_element(formula, "a formula", (*_CONNECTIVES, *EVENTS))
        count = len(formula.children)
        if not count or count != _INPUT_COUNTS.get(formula.tag, count):
            hint = f"give it {_INPUT_COUNTS.get(formula.tag, 'at least 1')}"
            raise Fault(formula.fault("bad-structure", f"<{formula.tag}> in '{owner}' has {count} arguments", hint))
        inputs = []
        for child in formula.children:
            with self._definitions.reporting():
                inputs.append(self.operand(child, owner, scope))
        if len(inputs) < count:
            raise Fault
        return self._connect(formula, owner, tuple(inputs))

    def operand(self, formula: XmlNode, owner: str, scope: str) -> str:
        """The id of a node that is failed while the formula holds."""
        if formula.tag != "event" and formula.tag not in EVENTS:
            return self.part(self.gate(formula, owner, scope), formula)
        kind = formula.get("type").lower() if formula.tag == "event" else formula.tag
        if formula.children or (kind and kind not in EVENTS):
            message = f"the reference to '{formula.get('name')}' has content or an unknown type"
            raise Fault(formula.fault("bad-structure", message, 'write <event name="..."/>'))
        return self._definitions.resolve(formula, scope, *([kind] if kind else EVENTS)).id

    def part(self, node: Node, formula: XmlNode) -> str:
        """Keep a node under a new id, made from its present one."""
        self._counts[node.id] += 1
        name = self._definitions.free_id(f"{node.id}/{self._counts[node.id]}")
        self.parts.append(replace(node, id=name, span=formula.span))
        return name

    def _connect(self, formula: XmlNode, owner: str, inputs: tuple[str, ...]) -> Node:
        tag, distinct = formula.tag, tuple(dict.fromkeys(inputs))
        if tag in ("and", "or", "nand", "nor"):
            plain = (And if tag.endswith("and") else Or)(id=owner, inputs=distinct)
            return Not(id=owner, inputs=(self.part(plain, formula),)) if tag.startswith("n") else plain
        if tag == "not":
            return Not(id=owner, inputs=inputs)
        if tag == "imply":
            return Or(id=owner, inputs=(self.part(Not(id=owner, inputs=inputs[:1]), formula), inputs[1]))
        if len(distinct) < len(inputs):
            message = f"<{tag}> in '{owner}' counts '{Counter(inputs).most_common(1)[0][0]}' more than once"
            raise Fault(formula.fault("repeated-input", message, "list each argument once"))
        if tag in ("xor", "iff"):  # a chain of iff holds when an even number of its arguments are false
            odd = Xor(id=owner, inputs=inputs)
            return odd if tag == "xor" or len(inputs) % 2 else Not(id=owner, inputs=(self.part(odd, formula),))
        return self._counting(formula, owner, inputs)

    def _counting(self, formula: XmlNode, owner: str, inputs: tuple[str, ...]) -> Node:
        least = whole_number(formula, "min")
        most = whole_number(formula, "max") if formula.tag == "cardinality" else len(inputs)
        if least > min(most, len(inputs)):
            message = f"gate '{owner}' needs {least} failed inputs but can have at most {min(most, len(inputs))}"
            raise Fault(formula.fault("voting-threshold", message, "lower min, or add the missing inputs"))
        bounds: list[Node] = [Vote(id=owner, inputs=inputs, k=least)] if least else []
        if most < len(inputs):
            bounds.append(Not(id=owner, inputs=(self.part(Vote(id=owner, inputs=inputs, k=most + 1), formula),)))
        if len(bounds) == 2:
            return And(id=owner, inputs=tuple(self.part(bound, formula) for bound in bounds))
        if bounds:
            return bounds[0]
        always = self.part(HouseEvent(id=owner, state=True), formula)
        return Or(id=owner, inputs=(always, *inputs))  # the inputs stay in use, or they would pass for top gates
