"""Every complete decision of a net whose components decide one after another, each by one transition."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from faultloom.metamodels.core.expressions import FALSE, TRUE, Const, Expr, Op, Var, all_of, apply, substitute, value_of
from faultloom.metamodels.decision.mdpn import Move, participants
from faultloom.metamodels.diagnostics import LimitExceeded
from faultloom.metamodels.net.net import Arc
from faultloom.transforms.mdpn_to_core.scope import StepScope

MOST_DECISIONS = 20_000

Range = tuple[float, float]


@dataclass(frozen=True)
class Decision:
    """Transitions that fire in a row. Its ranges, guards and impulses read the marking before the first."""

    moves: tuple[Move, ...] = ()
    change: Mapping[str, int] = field(default_factory=dict)
    ranges: Mapping[str, Range] = field(default_factory=dict)
    guard: Expr = TRUE
    impulses: tuple[tuple[str, Expr], ...] = ()

    def condition(self, limits: Mapping[str, Range]) -> Expr:
        tests = []
        for place, (least, most) in self.ranges.items():
            tests += [apply(Op.GE, Var(place), int(least))] if least > limits[place][0] else []
            tests += [apply(Op.LE, Var(place), int(most))] if most < limits[place][1] else []
        return all_of([*tests, self.guard])


def in_sequence(core: StepScope) -> list[list[Move]] | None:
    """Each component's transitions, in their order of priority, if every sequence of one each is a decision."""
    turns = sorted(participants(core.model.decision).values(), key=lambda moves: -moves[0].priority)
    simple = all(
        move.stop
        and len(move.components) == 1
        and move.priority == moves[0].priority
        and all(isinstance(core.count(arc.multiplicity), Const) for arc in move.inputs + move.outputs + move.inhibitors)
        for moves in turns
        for move in moves
    )
    ordered = all(earlier[0].priority > later[0].priority for earlier, later in pairwise(turns))
    never_stuck = all(any(core.enabled(move) == TRUE for move in moves) for moves in turns)
    return turns if simple and ordered and never_stuck else None


def decisions(turns: Sequence[Sequence[Move]], limits: Mapping[str, Range], core: StepScope) -> list[Decision]:
    """Leaves out those that the `limits` of the places rule out."""
    found = [Decision()]
    for moves in turns:
        found = [longer for move in moves for longer in _extended(found, move, limits, core)]
        if len(found) > MOST_DECISIONS:
            message = f"there are more than {MOST_DECISIONS} ways to combine the decisions of one step"
            hint = "limit by resources how many repairs or actions can start together"
            raise LimitExceeded.of("too-many-decisions", message, hint, core.model.span)
    return found


def _extended(found: list[Decision], move: Move, limits: Mapping[str, Range], core: StepScope) -> Iterator[Decision]:
    """The decisions after which the transition may fire, each with that firing added."""

    def counts(arcs: Sequence[Arc]) -> list[tuple[str, int]]:
        return [(place, int(value_of(count) or 0)) for place, count in core.tokens(arcs).items()]

    if not move.references and move.guard == TRUE and move.id not in core.impulses:
        yield from found
        return
    needed: list[tuple[str, float, float]] = [(place, count, math.inf) for place, count in counts(move.inputs)]
    needed += [(place, 0, count - 1) for arc in move.inhibitors for place, count in counts([arc])]
    effect = [*counts(move.outputs), *((place, -count) for place, count in counts(move.inputs))]
    for begun in found:
        if (ranges := _narrowed(begun, needed, limits)) is None:
            continue
        now: dict[Expr, Expr] = {Var(place): apply(Op.ADD, Var(place), by) for place, by in begun.change.items()}
        if (guard := all_of([begun.guard, substitute(core.bound(move.guard), now)])) == FALSE:
            continue
        change = Counter(begun.change)
        for place, count in effect:
            change[place] += count
        impulses = tuple((reward, substitute(amount, now)) for reward, amount in core.impulses.get(move.id, ()))
        changed = {place: shift for place, shift in change.items() if shift}
        yield Decision((*begun.moves, move), changed, ranges, guard, begun.impulses + impulses)


def _narrowed(
    begun: Decision, needed: Sequence[tuple[str, float, float]], limits: Mapping[str, Range]
) -> dict[str, Range] | None:
    """Its ranges, if each place must then hold from `least` to `most` tokens; None if one cannot."""
    ranges = dict(begun.ranges)
    for place, least, most in needed:
        before, shift = ranges.get(place, limits[place]), begun.change.get(place, 0)
        ranges[place] = max(before[0], least - shift), min(before[1], most - shift)
        if ranges[place][0] > ranges[place][1]:
            return None
    return ranges
