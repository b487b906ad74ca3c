"""The firing rule: where one turn of a net leads from a marking, of which only a part need be known."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from faultloom.metamodels.core.expressions import Const, Expr, Var, const, substitute, variables
from faultloom.metamodels.decision.mdpn import Move, participants
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError
from faultloom.metamodels.naming_checks import listed
from faultloom.transforms.mdpn_to_core.scope import StepScope

MOST_POINTS = 100_000  # within one turn

Marking = Mapping[str, int]


class Point(NamedTuple):
    """How far a turn has come."""

    changed: frozenset[tuple[str, int]] = frozenset()  # the places that differ from the start, or may
    stopped: frozenset[str] = frozenset()
    earned: tuple[tuple[str, float], ...] = ()


class UnknownPlace(Exception):
    """The turn depends on a place whose tokens were not given."""

    def __init__(self, place: str) -> None:
        self.place = place


def shown(marking: Marking) -> str:
    return "(" + (", ".join(f"{place} = {tokens}" for place, tokens in marking.items() if tokens) or "all 0") + ")"


class Turn:
    """Some transitions, which fire until all their components have stopped."""

    def __init__(self, moves: Sequence[Move], core: StepScope, *, weighted: bool) -> None:
        self._core, self._weighted = core, weighted
        self._components = frozenset(participants(moves))
        ranked = sorted(moves, key=lambda move: -move.priority)
        self._levels = [list(level) for _, level in groupby(ranked, lambda move: move.priority)]
        self._guards = {move.id: core.enabled(move) for move in moves}
        self._firings = {move.id: core.firing(move, core.bound(move.weight)) for move in moves}
        self._values: dict[Expr, tuple[list[str], dict[tuple[int | None, ...], Expr]]] = {}

    def choices(self, start: Marking) -> dict[Point, tuple[Move, ...]]:
        """Each way to end the turn, with a shortest firing sequence. One that gets stuck is no choice."""
        paths: dict[Point, tuple[Move, ...]] = {Point(): ()}
        for point, following in self._graph(start):
            for move, _, target in following:
                paths.setdefault(target, (*paths[point], move))
        ends = {point: path for point, path in paths.items() if point.stopped == self._components}
        if not ends:
            message = f"no decision can be completed in the marking {shown(start)}"
            hint = "give each component a stop transition that is always enabled in the decision net"
            raise ModelError.of("no-decision", message, hint, self._core.model.span)
        return ends

    def outcomes(self, start: Marking) -> dict[Point, float]:
        """The probability of each way to end the turn. Points within it are eliminated, so it may have cycles."""
        rows: dict[Point | None, dict[Point, float]] = {None: {Point(): 1.0}}
        sources: dict[Point, dict[Point | None, None]] = {Point(): {None: None}}
        for point, following in self._graph(start):
            row = rows[point] = {}
            for _, weight, target in following:
                row[target] = row.get(target, 0.0) + weight
                sources.setdefault(target, {})[point] = None
        for point in [point for point in rows if point is not None]:
            row = rows.pop(point)
            row.pop(point, None)
            if not row:
                raise self._stuck(start, point)
            mass = math.fsum(row.values())
            for source in filter(rows.__contains__, sources.pop(point)):
                entering = rows[source].pop(point)
                for target, weight in row.items():
                    rows[source][target] = rows[source].get(target, 0.0) + entering * (weight / mass)
                    sources[target][source] = None
        return rows[None]

    def _graph(self, start: Marking) -> Iterator[tuple[Point, list[tuple[Move, float, Point]]]]:
        """Each point at which the turn is not over, and its successors."""
        pending, seen = deque([Point()]), {Point()}
        while pending:
            point = pending.popleft()
            if point.stopped != self._components:
                marking = {**start, **dict(point.changed)}
                following = [
                    (move, weight, self._fire(move, point, marking, start))
                    for move, weight in self._enabled(point, marking)
                ]
                yield point, following
                fresh = dict.fromkeys(target for _, _, target in following if target not in seen)
                pending.extend(fresh)
                seen.update(fresh)
            if len(seen) > MOST_POINTS:
                message = f"one turn from the marking {shown(start)} passes more than {MOST_POINTS} markings"
                hint = "order the components by priorities, and look for run transitions that can fire without end"
                raise LimitExceeded.of("long-turn", message, hint, self._core.model.span)

    def _enabled(self, point: Point, marking: Marking) -> list[tuple[Move, float]]:
        for level in self._levels:
            free = [move for move in level if point.stopped.isdisjoint(move.components)]
            enabled = [move for move in free if self._value(self._guards[move.id], move, marking)]
            if enabled:
                weights = [(move, self._weight(move, marking)) for move in enabled]
                return [(move, weight) for move, weight in weights if weight]
        return []

    def _weight(self, move: Move, marking: Marking) -> float:
        weight = self._value(self._firings[move.id].weight, move, marking) if self._weighted else 1.0
        if weight < 0:
            message = f"'{move.id}' has the weight {weight} in the marking {shown(marking)}"
            raise ModelError([move.fault("bad-weight", message, "a weight must not be negative")])
        return weight

    def _fire(self, move: Move, point: Point, marking: Marking, start: Marking) -> Point:
        firing, changed, earned = self._firings[move.id], dict(point.changed), dict(point.earned)
        for place, value in firing.updates:
            if Var(place) not in self._core.implied:
                tokens = self._value(value, move, marking)
                if tokens < 0 or tokens != int(tokens):
                    message = f"'{move.id}' leaves {tokens} tokens in '{place}' from the marking {shown(marking)}"
                    raise ModelError([move.fault("bad-value", message, "correct the multiplicities of its arcs")])
                changed[place] = int(tokens)
        for reward, amount in firing.impulses:
            earned[reward] = earned.get(reward, 0.0) + self._value(amount, move, marking)
        return Point(
            frozenset(item for item in changed.items() if start.get(item[0]) != item[1]),
            point.stopped.union(move.components) if move.stop else point.stopped,
            tuple(sorted(item for item in earned.items() if item[1])),
        )

    def _value(self, expr: Expr, move: Move, marking: Marking) -> float:
        if expr not in self._values:
            self._values[expr] = variables(expr), {}
        places, known = self._values[expr]
        key = tuple(map(marking.get, places))
        if key not in known:
            known[key] = substitute(expr, {Var(place): const(marking[place]) for place in places if place in marking})
        value = known[key]
        if isinstance(value, Const) and math.isfinite(value.value):
            return value.value
        for place in variables(value):
            raise UnknownPlace(place)
        message = f"an expression of '{move.id}' is undefined in the marking {shown(marking)}"
        raise ModelError([move.fault("undefined-value", message, "look for a division by zero")])

    def _stuck(self, start: Marking, point: Point) -> ModelError:
        waiting, marking = listed(sorted(self._components - point.stopped)), {**start, **dict(point.changed)}
        message = f"the step cannot end: no stop transition of {waiting} can fire from the marking {shown(marking)}"
        hint = "in every marking, each component needs a way to stop in the probabilistic net, with a weight above 0"
        return ModelError.of("stuck-step", message, hint, self._core.model.span)
