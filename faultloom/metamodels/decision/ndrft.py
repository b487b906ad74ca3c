"""Fault trees in discrete time whose repairs are decisions. `docs/repair-decisions.md` gives their meaning."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, TypeVar

from faultloom.metamodels.diagnostics import Diagnostic
from faultloom.metamodels.model import Element, Model
from faultloom.metamodels.tree.fault_tree import BasicEvent, Dependency, FaultTree, Gate, Node
from faultloom.metamodels.tree.laws import FixedProbability

E = TypeVar("E", bound=Element)


def remainder(*probabilities: float) -> float:
    """What they leave of 1, taken as the decimals that were written: 0.7 and 0.3 leave exactly nothing."""
    return float(1 - sum(Fraction(repr(probability)) for probability in probabilities))


@dataclass(frozen=True, slots=True, kw_only=True)
class Repair:
    """The terms of one repair. In each step it *continues* with `rprob`, and otherwise ends."""

    rprob: float
    needs: tuple[tuple[str, int], ...] = ()  # resource, amount
    start_cost: float = 0.0
    step_cost: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class StepEvent(Node):
    """In each step of stage k, it fails with `fprob[k]` or else may age, with `sprob[k]`."""

    fprob: tuple[float, ...]
    sprob: tuple[float, ...] = ()
    preventive: tuple[int, ...] = ()  # the stages in which its repair may start before it fails
    alarm: bool = False  # its failure is seen at once
    repair: Repair | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class LocalRepair(Dependency):
    """While the trigger is down, the failures of the dependents are seen, so that their own repairs may start."""


@dataclass(frozen=True, slots=True, kw_only=True)
class GlobalRepair(Dependency):
    """May start while the trigger is down. It holds the dependents as they are, and then renews them together."""

    repair: Repair


@dataclass(frozen=True, slots=True, kw_only=True)
class Penalty(Element):
    """The cost of each step that begins with the trigger down."""

    trigger: str
    amount: float

    @property
    def references(self) -> tuple[str, ...]:
        return (self.trigger,)


@dataclass(frozen=True, slots=True, kw_only=True)
class Resource(Element):
    """Crews, tools and the like, which repairs hold while they run."""

    name: str
    amount: int


Repairer = StepEvent | GlobalRepair


def repair_name(repairer: Repairer) -> str:
    """Users know a repair by its event or its gate."""
    return repairer.trigger if isinstance(repairer, GlobalRepair) else repairer.id


def covered(repairer: Repairer) -> tuple[str, ...]:
    return repairer.dependents if isinstance(repairer, GlobalRepair) else (repairer.id,)


@dataclass(frozen=True, kw_only=True)
class Ndrft(Model):
    """A non-deterministic repairable fault tree: the classes above, with AND, OR and voting gates."""

    kind: ClassVar[str] = "ndrft"

    top: str
    elements: tuple[Element, ...]

    @cached_property
    def graph(self) -> FaultTree:
        """The elements as they are, for their structure alone. It is no model to solve."""
        return FaultTree(top=self.top, elements=self.elements)

    def all(self, kind: type[E]) -> list[E]:
        return self.graph.all(kind)

    @cached_property
    def repairs(self) -> Mapping[Repairer, Repair]:
        """Everything that a policy may start, with its terms."""
        repairers: list[Repairer] = [*self.all(StepEvent), *self.all(GlobalRepair)]
        return {repairer: repairer.repair for repairer in repairers if repairer.repair}

    def as_tree(self) -> FaultTree:
        """The gates and events alone, for drawing. An event has its probability of failing in one step when new."""
        events = [
            BasicEvent(id=event.id, label=event.label, span=event.span, law=FixedProbability(sum(event.fprob[:1])))
            for event in self.all(StepEvent)
        ]
        return FaultTree(name=self.name, span=self.span, top=self.top, elements=(*self.all(Gate), *events))

    def check(self) -> Iterator[Diagnostic]:
        from faultloom.metamodels.decision.ndrft_checks import check_ndrft  # which needs the classes above

        return check_ndrft(self)
