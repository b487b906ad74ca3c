"""Gates and restrictions. Each states its own facts, which checks, reductions, routes and formats ask it for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

from faultloom.metamodels.diagnostics import Diagnostic, Unsupported
from faultloom.metamodels.tree.elements import Node, Part
from faultloom.metamodels.tree.logic import Logic, T


@dataclass(frozen=True, slots=True, kw_only=True)
class Gate(Node):
    """A gate that states nothing may remember, recover and act on its inputs, so that no short cut applies to it."""

    noun = "gate"
    keyword: ClassVar[str] = ""  # its key in YAML
    monotone: ClassVar[bool] = False  # once failed, it stays so until one of its inputs recovers
    order_sensitive: ClassVar[bool] = True  # the order in which its inputs failed can decide its state
    passive: ClassVar[bool] = False  # it reads its inputs at once, and never changes how they fail
    associative: ClassVar[bool] = False  # g(a, g(b, c)) is g(a, b, c), and g(a) and g(a, a) are a

    inputs: tuple[str, ...]

    @property
    def references(self) -> tuple[str, ...]:
        return self.inputs

    @property
    def enough(self) -> int:
        """Once so many inputs are failed, further failures change nothing."""
        return len(self.inputs)

    @property
    def notices_delays(self) -> bool:
        """Whether it can tell failures at one instant from failures that follow each other at once."""
        return self.order_sensitive or not self.monotone

    def condition(self, logic: Logic[T], inputs: Sequence[T]) -> T:
        """What the present state of its inputs must be for it to be failed. A dynamic gate's rule may demand more."""
        message = f"the {self.noun} '{self.id}' states no condition over its inputs"
        raise Unsupported([self.fault("no-rule", message, "remove or replace it")])

    def check(self) -> Iterator[Diagnostic]:
        if not self.inputs:
            yield self.fault("no-inputs", f"gate '{self.id}' has no inputs", "list its inputs, or remove it")
        yield from Node.check(self)


@dataclass(frozen=True, slots=True, kw_only=True)
class StaticGate(Gate):
    """Failed exactly while its condition holds."""

    order_sensitive, passive = False, True


@dataclass(frozen=True, slots=True, kw_only=True)
class And(StaticGate):
    """Failed while all its inputs are."""

    noun, keyword = "AND gate", "and"
    monotone = symmetric = countable = associative = True

    def condition(self, logic: Logic[T], inputs: Sequence[T]) -> T:
        return logic.all_of(inputs)


@dataclass(frozen=True, slots=True, kw_only=True)
class Or(StaticGate):
    """Failed while one of its inputs is."""

    noun, keyword = "OR gate", "or"
    monotone = symmetric = countable = associative = True

    @property
    def enough(self) -> int:
        return 1

    def condition(self, logic: Logic[T], inputs: Sequence[T]) -> T:
        return logic.any_of(inputs)


@dataclass(frozen=True, slots=True, kw_only=True)
class Vote(StaticGate):
    """Failed while at least `k` of its inputs are."""

    noun, keyword = "voting gate", "vote"
    monotone = symmetric = countable = True

    k: int

    @property
    def enough(self) -> int:
        return self.k

    def condition(self, logic: Logic[T], inputs: Sequence[T]) -> T:
        return logic.at_least(self.k, inputs)

    def check(self) -> Iterator[Diagnostic]:
        count = len(self.inputs)
        if not 1 <= self.k <= count:
            message = f"gate '{self.id}' needs {self.k} failed inputs but has {count}"
            hint = f"choose a threshold from 1 to {count}, or add the missing inputs"
            yield self.fault("voting-threshold", message, hint)


@dataclass(frozen=True, slots=True, kw_only=True)
class Not(StaticGate):
    """Failed while its one input is not."""

    noun, keyword, symmetric = "NOT gate", "not", True

    def condition(self, logic: Logic[T], inputs: Sequence[T]) -> T:
        return logic.negation(inputs[0])

    def check(self) -> Iterator[Diagnostic]:
        if len(self.inputs) != 1:
            yield self.fault("not-inputs", f"NOT gate '{self.id}' has {len(self.inputs)} inputs", "give it exactly one")


@dataclass(frozen=True, slots=True, kw_only=True)
class Xor(StaticGate):
    """Failed while an odd number of its inputs are."""

    noun, keyword, symmetric = "XOR gate", "xor", True

    def condition(self, logic: Logic[T], inputs: Sequence[T]) -> T:
        return logic.odd(inputs)


@dataclass(frozen=True, slots=True, kw_only=True)
class PriorityGate(Gate):
    """Failed while its condition holds, and the present failures of its inputs came in order."""

    monotone = passive = True

    strict: bool = False  # inputs that fail together are not in order

    @property
    def ordered_pairs(self) -> list[tuple[str, str]]:
        """Each input with one that must not fail before it."""
        return list(pairwise(self.inputs))


@dataclass(frozen=True, slots=True, kw_only=True)
class Pand(PriorityGate):
    """Failed while all its inputs are, and their failures came from left to right."""

    noun, keyword = "PAND gate", "pand"

    def condition(self, logic: Logic[T], inputs: Sequence[T]) -> T:
        return logic.all_of(inputs)


@dataclass(frozen=True, slots=True, kw_only=True)
class Por(PriorityGate):
    """Failed while its first input is, and no other's failure came before."""

    noun, keyword = "POR gate", "por"

    @property
    def ordered_pairs(self) -> list[tuple[str, str]]:
        return [(self.inputs[0], other) for other in self.inputs[1:]]

    def condition(self, logic: Logic[T], inputs: Sequence[T]) -> T:
        return inputs[0]


@dataclass(frozen=True, slots=True, kw_only=True)
class Spare(Gate):
    """Uses its first input, then the next one that works and is free. Failed while it has none."""

    noun, keyword, monotone = "spare gate", "spare", True

    reverts: bool = False  # goes back to an earlier input as soon as that is repaired

    def condition(self, logic: Logic[T], inputs: Sequence[T]) -> T:
        return logic.all_of(inputs)


@dataclass(frozen=True, slots=True, kw_only=True)
class Restriction(Part):
    """Suspends the failures that it forbids. It has no output."""

    keyword: ClassVar[str] = ""  # its key in YAML

    inputs: tuple[str, ...]

    @property
    def references(self) -> tuple[str, ...]:
        return self.inputs

    def allows(self, failed: list[str]) -> bool:
        """Whether just these of its inputs, given in its order, can be failed."""
        return not failed


@dataclass(frozen=True, slots=True, kw_only=True)
class Seq(Restriction):
    """Its inputs fail only from left to right."""

    noun, keyword = "SEQ", "seq"

    strict: bool = False  # a basic event waits for the inputs before it even if its own failure would fail them

    def allows(self, failed: list[str]) -> bool:
        return tuple(failed) == self.inputs[: len(failed)]


@dataclass(frozen=True, slots=True, kw_only=True)
class Mutex(Restriction):
    """At most one of its inputs is failed."""

    noun, keyword, symmetric = "MUTEX", "mutex", True

    def allows(self, failed: list[str]) -> bool:
        return len(failed) <= 1


# Every class above that has a keyword of its own, so that a new one needs no entry anywhere.
BY_KEYWORD: dict[str, type[Gate | Restriction]] = {
    kind.keyword: kind
    for kind in list(globals().values())
    if isinstance(kind, type) and issubclass(kind, Gate | Restriction) and vars(kind).get("keyword")
}


def keyword_of(element: object) -> str:
    """Empty for any other class, even one that inherits a keyword: a file would give it its parent's meaning."""
    keyword: str = getattr(element, "keyword", "")
    return keyword if BY_KEYWORD.get(keyword) is type(element) else ""
