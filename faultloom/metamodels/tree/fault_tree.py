"""Fault trees: static, dynamic, repairable and maintained. `docs/fault-trees.md` gives their meaning."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import ClassVar, TypeVar

from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.model import Element, Model
from faultloom.metamodels.tree.laws import Law, not_a_probability, not_a_rate

E = TypeVar("E", bound=Element)


@dataclass(frozen=True, slots=True, kw_only=True)
class Node(Element):
    """An element that is failed or not: an event or a gate."""


@dataclass(frozen=True, slots=True, kw_only=True)
class BasicEvent(Node):
    noun = "event"
    law: Law
    dormancy: float = 1.0  # factor on the rate while it is an unused spare
    threshold: int | None = None  # completed phases from which an inspection renews it
    repair_rate: float = 0.0
    repair_cost: float = 0.0
    maintenance_cost: float = 0.0
    presence: float = 1.0  # the probability, drawn once at the start, that it can fail at all
    restoration: float = 0.0  # the probability that a failure is undone at once, leaving it new

    def check(self) -> Iterator[Diagnostic]:
        problems = chain(
            self.law.problems(),
            not_a_rate("dormancy", self.dormancy),
            not_a_rate("repair rate", self.repair_rate),
            not_a_rate("repair cost", self.repair_cost),
            not_a_rate("maintenance cost", self.maintenance_cost),
            not_a_probability("probability of being able to fail", self.presence),
            not_a_probability("restoration probability (res=)", self.restoration),
        )
        for cause, hint in problems:
            yield self.fault("bad-value", f"event '{self.id}' {cause}", hint)


@dataclass(frozen=True, slots=True, kw_only=True)
class Bank(BasicEvent):
    """Identical events that a reduction counts instead of naming. To its users it is `size` inputs."""

    size: int


@dataclass(frozen=True, slots=True, kw_only=True)
class HouseEvent(Node):
    """A switch: failed for ever, or never."""

    noun = "house event"

    state: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Gate(Node):
    noun = "gate"
    inputs: tuple[str, ...]

    @property
    def references(self) -> tuple[str, ...]:
        return self.inputs

    def check(self) -> Iterator[Diagnostic]:
        if not self.inputs:
            yield self.fault("no-inputs", f"gate '{self.id}' has no inputs", "list its inputs, or remove it")


@dataclass(frozen=True, slots=True, kw_only=True)
class StaticGate(Gate):
    """A Boolean function of its inputs' present state."""


@dataclass(frozen=True, slots=True, kw_only=True)
class And(StaticGate):
    """Failed while all its inputs are."""

    noun = "AND gate"


@dataclass(frozen=True, slots=True, kw_only=True)
class Or(StaticGate):
    """Failed while one of its inputs is."""

    noun = "OR gate"


@dataclass(frozen=True, slots=True, kw_only=True)
class Vote(StaticGate):
    """Failed while at least `k` of its inputs are."""

    noun = "voting gate"

    k: int

    def check(self) -> Iterator[Diagnostic]:
        count = len(self.inputs)
        if not 1 <= self.k <= count:
            yield self.fault(
                "voting-threshold",
                f"gate '{self.id}' needs {self.k} failed inputs but has {count}",
                f"choose a threshold from 1 to {count}, or add the missing inputs",
            )


@dataclass(frozen=True, slots=True, kw_only=True)
class Not(StaticGate):
    """Failed while its one input is not."""

    noun = "NOT gate"

    def check(self) -> Iterator[Diagnostic]:
        if len(self.inputs) != 1:
            yield self.fault("not-inputs", f"NOT gate '{self.id}' has {len(self.inputs)} inputs", "give it exactly one")


@dataclass(frozen=True, slots=True, kw_only=True)
class Xor(StaticGate):
    """Failed while an odd number of its inputs are."""

    noun = "XOR gate"


@dataclass(frozen=True, slots=True, kw_only=True)
class PriorityGate(Gate):
    strict: bool = False  # inputs that fail together are not in order


@dataclass(frozen=True, slots=True, kw_only=True)
class Pand(PriorityGate):
    """Failed while all its inputs are, and their failures came from left to right."""

    noun = "PAND gate"


@dataclass(frozen=True, slots=True, kw_only=True)
class Por(PriorityGate):
    """Failed while its first input is, and no other's failure came before."""

    noun = "POR gate"


@dataclass(frozen=True, slots=True, kw_only=True)
class Spare(Gate):
    """Uses its first input, then the next one that works and is free. Failed while it has none."""

    noun = "spare gate"

    reverts: bool = False  # goes back to an earlier input as soon as that is repaired


@dataclass(frozen=True, slots=True, kw_only=True)
class Restriction(Element):
    """Suspends the failures that it forbids. It has no output."""

    inputs: tuple[str, ...]

    @property
    def references(self) -> tuple[str, ...]:
        return self.inputs


@dataclass(frozen=True, slots=True, kw_only=True)
class Seq(Restriction):
    """Its inputs fail only from left to right."""

    noun = "SEQ"

    strict: bool = False  # a basic event waits for the inputs before it even if its own failure would fail them


@dataclass(frozen=True, slots=True, kw_only=True)
class Mutex(Restriction):
    """At most one of its inputs is failed."""

    noun = "MUTEX"


@dataclass(frozen=True, slots=True, kw_only=True)
class Dependency(Element):
    trigger: str
    dependents: tuple[str, ...]

    @property
    def references(self) -> tuple[str, ...]:
        return (self.trigger, *self.dependents)


@dataclass(frozen=True, slots=True, kw_only=True)
class FailureDependency(Dependency):
    """FDEP and PDEP: the trigger's failure fails the dependents, all or (with 1 - `probability`) none."""

    noun = "dependency"

    probability: float = 1.0

    def check(self) -> Iterator[Diagnostic]:
        for cause, hint in not_a_probability("probability", self.probability):
            yield self.fault("bad-value", f"dependency '{self.id}' {cause}", hint)


@dataclass(frozen=True, slots=True, kw_only=True)
class RateDependency(Dependency):
    """RDEP: while the trigger is failed, each phase of the dependents runs `factor` times as fast."""

    noun = "rate dependency"

    factor: float

    def check(self) -> Iterator[Diagnostic]:
        for cause, hint in not_a_rate("factor", self.factor):
            yield self.fault("bad-value", f"dependency '{self.id}' {cause}", hint)


@dataclass(frozen=True, slots=True, kw_only=True)
class Tally(Element):
    """Watches how many of its inputs are failed. Analyses add it to keep that number through every reduction."""

    inputs: tuple[str, ...]
    enough: int  # larger numbers need not be told from this one

    @property
    def references(self) -> tuple[str, ...]:
        return self.inputs


@dataclass(frozen=True, kw_only=True)
class FaultTree(Model):
    """Elements of any class above, or of `maintenance` and its like, in the order of the file."""

    kind: ClassVar[str] = "fault-tree"

    top: str
    elements: tuple[Element, ...]
    downtime_cost: float = 0.0
    failed: tuple[str, ...] = ()  # evidence: events that are down at time 0
    ordered_start: bool = False  # failures at time 0 come one at a time, in any order, and not together

    @cached_property
    def by_id(self) -> Mapping[str, Element]:
        return {element.id: element for element in self.elements}

    @cached_property
    def users(self) -> Mapping[str, list[Element]]:
        """For each id, the elements that mention it."""
        users: dict[str, list[Element]] = {element.id: [] for element in self.elements}
        for element in self.elements:
            for mentioned in dict.fromkeys(element.references):
                users.setdefault(mentioned, []).append(element)
        return users

    def references_of(self, name: str) -> tuple[str, ...]:
        return self.by_id[name].references

    def all(self, kind: type[E]) -> list[E]:
        return [element for element in self.elements if isinstance(element, kind)]

    def bottom_up(self, *roots: str) -> list[Node]:
        """The nodes at or below the roots (default: all), each after its inputs, in depth-first order."""
        order: list[Node] = []
        seen: set[str] = set()
        stack = [(root, False) for root in reversed(roots or [node.id for node in self.all(Node)])]
        while stack:
            name, expanded = stack.pop()
            node = self.by_id.get(name)
            if not isinstance(node, Node):
                continue
            if expanded:
                order.append(node)
            elif name not in seen:
                seen.add(name)
                stack.append((name, True))
                stack.extend((child, False) for child in reversed(node.references))
        return order

    def check(self) -> Iterator[Diagnostic]:
        from faultloom.metamodels.tree.checks import check_tree  # which needs the classes above

        return check_tree(self)
