"""Finding out whether the components of an MDPN move independently, and how each one does."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

from faultloom.metamodels.core.automata import Variable
from faultloom.metamodels.core.expressions import Expr, Var, variables
from faultloom.metamodels.core.ranges import value_range
from faultloom.metamodels.decision.mdpn import Move, participants
from faultloom.metamodels.diagnostics import ModelError
from faultloom.metamodels.model import Element
from faultloom.transforms.mdpn_to_core.decisions import Decision, Range, decisions, in_sequence
from faultloom.transforms.mdpn_to_core.invariants import implied_places
from faultloom.transforms.mdpn_to_core.scope import Shift, StepScope
from faultloom.transforms.mdpn_to_core.turns import Marking, Point, Turn, UnknownPlace

MOST_CASES = 2000  # of one component


@dataclass(frozen=True)
class Case:
    """How a component moves in all the markings that agree with `read`."""

    read: Marking
    outcomes: Mapping[Point, float]

    @cached_property
    def written(self) -> set[tuple[str, int]]:
        return {item for point in self.outcomes for item in point.changed}

    def disturbs(self, later: Case) -> bool:
        if any(later.read.get(place, tokens) != tokens for place, tokens in self.read.items()):
            return False
        return any(
            place in later.read or any(place == other and tokens != count for other, count in later.written)
            for place, tokens in self.written
        )


@dataclass(frozen=True, kw_only=True)
class Component(Element):
    moves: Sequence[Move]
    cases: Sequence[Case]

    @cached_property
    def writes(self) -> set[str]:
        return {place for case in self.cases for place, _ in case.written}

    @cached_property
    def places(self) -> set[str]:
        return self.writes.union(*(case.read for case in self.cases))

    def shift(self, decision: Decision) -> Shift:
        return tuple(sorted(item for item in decision.change.items() if item[0] in self.places))

    def disturbs(self, other: Component) -> bool:
        """Whether it may move before the other, and change what that one reads or writes."""
        if self.writes.isdisjoint(other.places):
            return False
        after = max(move.priority for move in self.moves) < min(move.priority for move in other.moves)
        return not after and any(mine.disturbs(theirs) for mine in self.cases for theirs in other.cases)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A net whose step can be put together from one decision and an independent move of each component."""

    components: Sequence[Component]
    decisions: Sequence[Decision]
    implied: dict[Expr, Expr]
    limits: Mapping[str, Range]

    @staticmethod
    def of(core: StepScope) -> Plan | None:
        moves, turns = core.model.probabilistic, in_sequence(core)
        if turns is None or any(len(move.components) > 1 for move in moves):
            return None
        core.implied = implied_places(_pools(core), core)
        if not _bounds_are_kept(core):
            return None
        components = []
        for name, own in participants(moves).items():
            if (cases := _cases(own, core)) is None:
                return None
            components.append(Component(id=name, moves=own, cases=cases))
        if any(one.disturbs(other) or _interleaves(one, other, core) for one, other in permutations(components, 2)):
            return None
        limits = _limits(core)
        found = decisions(turns, limits, core)
        plan = Plan(components=components, decisions=found, implied=core.implied, limits=limits)
        return plan if all(map(plan.is_covered, found)) else None

    @cached_property
    def writers(self) -> Counter[str]:
        return Counter(place for component in self.components for place in component.writes)

    def is_covered(self, decision: Decision) -> bool:
        """Whether each place that it changes stays among the cases, and has at most one component to carry that on."""
        return all(
            self.writers[place] < 2
            and decision.ranges.get(place, self.limits[place])[1] + shift <= self.limits[place][1]
            for place, shift in decision.change.items()
            if Var(place) not in self.implied
        )


def _pools(core: StepScope) -> set[str]:
    """The places that the probabilistic net fills, and never reads."""
    filled = {arc.place for move in core.model.probabilistic for arc in move.outputs}
    return filled.difference(*(_reads(move, core) for move in core.model.probabilistic))


def _reads(move: Move, core: StepScope) -> set[str]:
    amounts = [amount for _, amount in core.impulses.get(move.id, ())]
    counts = [arc.multiplicity for arc in move.inputs + move.outputs]
    return {*variables(core.enabled(move), move.weight, *amounts, *counts), *(arc.place for arc in move.inputs)}


def _limits(core: StepScope) -> dict[str, Range]:
    declared = {place: Variable(id=place, upper=bound) for place, bound in core.bounds.items()}
    return {place: (0, value_range(core.implied.get(Var(place), Var(place)), declared)[1]) for place in declared}


def _bounds_are_kept(core: StepScope) -> bool:
    """No variable would show that an implied place exceeds its bound, so its invariant must rule that out."""
    limits = _limits(core)
    return all(bound is None or limits[place][1] <= bound for place, bound in core.bounds.items())


def _interleaves(one: Component, other: Component, core: StepScope) -> bool:
    """Whether the other may fire amid the run transitions of the one, whose passing changes no case shows."""
    runs = {place for move in one.moves if not move.stop for place, _ in core.firing(move).updates}
    if not runs or runs.isdisjoint(other.places):
        return False
    mine, theirs = ([move.priority for move in component.moves] for component in (one, other))
    return min(mine) <= max(theirs) and min(theirs) <= max(mine)


def _cases(moves: Sequence[Move], core: StepScope) -> list[Case] | None:
    """Splits the markings on each place that the component turns out to read."""
    turn, cases = Turn(moves, core, weighted=True), []
    pending: list[dict[str, int]] = [{}]
    while pending:
        read = pending.pop()
        try:
            cases.append(Case(read, turn.outcomes(read)))
        except UnknownPlace as unknown:
            bound = core.bounds[unknown.place]
            if bound is None or len(cases) + len(pending) + bound > MOST_CASES:
                return None
            pending += [read | {unknown.place: tokens} for tokens in range(bound, -1, -1)]
        except ModelError:  # only the reachable markings can tell whether this is a fault
            return None
    return cases
