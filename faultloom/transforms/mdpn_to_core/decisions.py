"""Every complete decision of a net whose components decide one after another, each by one transition."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from faultloom.metamodels.diagnostics import LimitExceeded
from faultloom.metamodels.expressions import FALSE, TRUE, Const, Expr, Op, Var, all_of, apply, substitute, value_of
from faultloom.metamodels.mdpn import Move, participants
from faultloom.metamodels.net import Arc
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
        found = [longer for move in moves for begun in found if (longer := _extended(begun, move, limits, core))]
        if len(found) > MOST_DECISIONS:
            message = f"there are more than {MOST_DECISIONS} ways to combine the decisions of one step"
            hint = "limit by resources how many repairs or actions can start together"
            raise LimitExceeded.of("too-many-decisions", message, hint, core.model.span)
    return found


def _extended(begun: Decision, move: Move, limits: Mapping[str, Range], core: StepScope) -> Decision | None:
    def counts(arcs: Sequence[Arc]) -> list[tuple[str, int]]:
        return [(place, int(value_of(count) or 0)) for place, count in core.tokens(arcs).items()]

    if _is_idle(move, core):
        return begun
    ranges, change = dict(begun.ranges), dict(begun.change)
    needed: list[tuple[str, float, float]] = [(place, count, math.inf) for place, count in counts(move.inputs)]
    needed += [(place, 0, count - 1) for arc in move.inhibitors for place, count in counts([arc])]
    for place, least, most in needed:
        before, shift = ranges.get(place, limits[place]), change.get(place, 0)
        ranges[place] = max(before[0], least - shift), min(before[1], most - shift)
    now: dict[Expr, Expr] = {Var(place): apply(Op.ADD, Var(place), shift) for place, shift in change.items()}
    guard = all_of([begun.guard, substitute(core.bound(move.guard), now)])
    if guard == FALSE or any(least > most for least, most in ranges.values()):
        return None
    for sign, arcs in ((-1, move.inputs), (1, move.outputs)):
        for place, count in counts(arcs):
            change[place] = change.get(place, 0) + sign * count
    impulses = tuple((reward, substitute(amount, now)) for reward, amount in core.impulses.get(move.id, ()))
    change = {place: shift for place, shift in change.items() if shift}
    return Decision((*begun.moves, move), change, ranges, guard, begun.impulses + impulses)


def _is_idle(move: Move, core: StepScope) -> bool:
    return not move.references and move.guard == TRUE and move.id not in core.impulses
