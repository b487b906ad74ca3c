"""Encounter to MDP. A second is two steps: one chooses and draws, and one moves and spreads over the grid.

The cost of a near collision is due only at the horizon, which the model does not know. So each move into the band
earns it, and the next choice pays it back. What remains at any horizon is the last move's.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise, product

from faultloom.metamodels.core.automata import (
    Automaton,
    Branch,
    Command,
    ModelType,
    Reward,
    Step,
    Sync,
    System,
    Variable,
)
from faultloom.metamodels.core.expressions import (
    ONE,
    ZERO,
    Expr,
    Op,
    Var,
    all_of,
    any_of,
    apply,
    as_expr,
    const,
    ite,
    total,
)
from faultloom.metamodels.core.labels import COST, NEAR_COLLISION
from faultloom.metamodels.diagnostics import LimitExceeded, ModelError
from faultloom.metamodels.encounter import Advisory, Axis, Encounter, Noise, may_follow
from faultloom.metamodels.model import Model
from faultloom.transforms.engine import Scope, TranslationRule, apply_rules
from faultloom.transforms.trace import Stage

MAX_SECONDS = 10_000
STAGE, ADVISORY, FOLLOWING = Var("stage"), Var("advisory"), Var("following")
STARTS, CHOOSES, MOVES = range(3)
_MOVE = "move"


def seconds_to_go(model: Model, time: float | None) -> int:
    if time is None or time != int(time):
        message = "an encounter needs a whole number of seconds to go"
        raise ModelError.of("needs-time", message, "add --time T", model.span)
    if time > MAX_SECONDS:
        raise LimitExceeded.of("too-long", f"the limit is {MAX_SECONDS} seconds to go", "ask for fewer", model.span)
    return int(time)


def steps_of(seconds: int) -> int:
    """One more step spreads the initial point."""
    return 2 * seconds + 1


def _is(variable: Var, value: int) -> Expr:
    return apply(Op.EQ, variable, value)


def _look_up(index: Var, values: Sequence[Expr | float]) -> Expr:
    found = as_expr(values[-1])
    for position in reversed(range(len(values) - 1)):
        found = ite(_is(index, position), values[position], found)
    return found


class EncounterScope(Scope):
    def __init__(self, model: Encounter) -> None:
        super().__init__()
        self.model = model
        self.variables: list[Variable] = []
        self.commands: dict[str, list[Command]] = {"logic": []}
        self.altitude, self.own, self.intruder = model.axes
        # Each change of rate that can be drawn or flown; a variable holds its number between the two steps.
        self.changes: dict[str, list[Expr]] = {
            noise.id: [const(0.0), *(const(change) for change, _ in noise.draws)]
            for noise in (model.own_noise, model.intruder_noise)
        }

    def variable(self, source: str, name: str, size: int, label: str) -> None:
        self.variables.append(Variable(id=name, upper=max(size - 1, 1), label=label))
        self.link(source, "variable", name)

    def value(self, axis: Axis) -> Expr:
        return _look_up(Var(axis.id), axis.points)

    def change(self, noise: Noise) -> Expr:
        return _look_up(Var(noise.id), self.changes[noise.id])

    def number_of(self, noise: Noise, change: Expr) -> int:
        if change not in self.changes[noise.id]:
            self.changes[noise.id].append(change)
        return self.changes[noise.id].index(change)

    def within(self, axis: Axis, low: float, high: float) -> Expr:
        inside = [index for index, point in enumerate(axis.points) if low <= point <= high]
        bounds = (
            [apply(Op.GE, Var(axis.id), inside[0]), apply(Op.LE, Var(axis.id), inside[-1])]
            if inside
            else [const(False)]
        )
        return all_of(bounds if len(inside) < len(axis.points) else [])

    def collision(self, altitude: int) -> tuple[tuple[str, Expr], ...]:
        close = abs(self.altitude.points[altitude]) <= self.model.nmac_altitude
        return ((COST, const(self.model.nmac_cost)),) if close else ()

    def add(self, automaton: str, source: str, command: Step) -> None:
        self.commands.setdefault(automaton, []).append(command)
        self.link(source, "command", command.id)


class AdvisoryAsChoice(TranslationRule[Advisory, EncounterScope]):
    """An advisory is a choice, which draws the pilot's response and both changes of rate."""

    pattern = Advisory

    def declare(self, advisory: Advisory, scope: EncounterScope) -> None:
        model, number = scope.model, scope.model.advisories.index(advisory)
        in_force = _is(ADVISORY, number)
        earlier = any_of(_is(ADVISORY, n) for n, old in enumerate(model.advisories) if may_follow(old, advisory))
        allowed = any_of([in_force, all_of([earlier, scope.within(scope.own, *advisory.own_rates)])])
        follows = ite(all_of([in_force, _is(FOLLOWING, 1)]), 1.0, model.pilot_response) if advisory.has_limit else ZERO
        price = _look_up(ADVISORY, [model.price(old, advisory) for old in model.advisories])
        responses = [(1, follows), (0, apply(Op.SUB, 1, follows))][not advisory.has_limit :]
        branches = [
            Branch(
                weight=apply(Op.MUL, chance, own[1] * intruder[1]),
                updates=(
                    (STAGE.id, const(MOVES)),
                    (ADVISORY.id, const(number)),
                    (FOLLOWING.id, const(following)),
                    (model.own_noise.id, self._own_change(advisory if following else None, own[0], scope)),
                    (model.intruder_noise.id, const(scope.number_of(model.intruder_noise, const(intruder[0])))),
                ),
                impulses=((COST, price),),
            )
            for (following, chance), own, intruder in product(
                responses, model.own_noise.draws, model.intruder_noise.draws
            )
        ]
        guard = all_of([_is(STAGE, CHOOSES), allowed])
        scope.add(
            "logic",
            advisory.id,
            Step(id=f"issue_{advisory.id}", label=advisory.id, guard=guard, branches=tuple(branches)),
        )

    @staticmethod
    def _own_change(followed: Advisory | None, draw: float, scope: EncounterScope) -> Expr:
        changes = [followed.followed(rate, draw) if followed else draw for rate in scope.own.points]
        numbers = [const(scope.number_of(scope.model.own_noise, const(change))) for change in changes]
        return _look_up(Var(scope.own.id), numbers)


class NoiseAsVariable(TranslationRule[Noise, EncounterScope]):
    """A variable numbers the change of rate that was drawn or flown, until the move."""

    pattern = Noise

    def produce(self, noise: Noise, scope: EncounterScope) -> None:
        scope.variable(noise.id, noise.id, len(scope.changes[noise.id]), "the number of the coming change of rate")


class AxisAsInterpolation(TranslationRule[Axis, EncounterScope]):
    """An axis is an automaton with a command for each cell, which spreads the new value over the cell's ends."""

    pattern = Axis

    def produce(self, axis: Axis, scope: EncounterScope) -> None:
        scope.variable(axis.id, axis.id, len(axis.points), f"the grid point of {axis.id}, counted from 0")
        value = apply(Op.MIN, apply(Op.MAX, self._moved(axis, scope), axis.points[0]), axis.points[-1])
        for index, (low, high) in enumerate(pairwise(axis.points)):
            below = apply(Op.LE if high == axis.points[-1] else Op.LT, value, high)
            ends = ((index, apply(Op.SUB, high, value)), (index + 1, apply(Op.SUB, value, low)))
            branches = tuple(
                Branch(
                    weight=apply(Op.DIV, distance, high - low),
                    updates=((axis.id, const(end)),),
                    impulses=scope.collision(end) if axis is scope.altitude else (),
                )
                for end, distance in ends
            )
            guard = all_of([_is(STAGE, MOVES), apply(Op.GE, value, low), below])
            label = f"{axis.id} comes to lie from {low:g} to {high:g}"
            scope.add(
                axis.id,
                axis.id,
                Step(id=f"{axis.id}_{index}", label=label, action=_MOVE, guard=guard, branches=branches),
            )

    @staticmethod
    def _moved(axis: Axis, scope: EncounterScope) -> Expr:
        own, intruder = scope.change(scope.model.own_noise), scope.change(scope.model.intruder_noise)
        if axis is not scope.altitude:
            return total([scope.value(axis), own if axis is scope.own else intruder])
        gap = apply(Op.SUB, scope.value(scope.intruder), scope.value(scope.own))
        return total([scope.value(axis), gap, apply(Op.DIV, apply(Op.SUB, intruder, own), 2)])


def encounter_to_core(model: Encounter) -> Stage:
    scope = EncounterScope(model)
    elements = [*model.advisories, model.own_noise, model.intruder_noise, *model.axes]
    apply_rules([AdvisoryAsChoice(), NoiseAsVariable(), AxisAsInterpolation()], elements, scope)
    close = all_of([_is(STAGE, CHOOSES), scope.within(scope.altitude, -model.nmac_altitude, model.nmac_altitude)])
    scope.commands["logic"] += _framing_steps(scope)
    system = System(
        name=model.name,
        span=model.span,
        type=ModelType.MDP,
        variables=(
            Variable(id=STAGE.id, upper=MOVES, label="0 at the start, 1 before a choice, 2 before a move"),
            Variable(
                id=ADVISORY.id, upper=max(len(model.advisories) - 1, 1), label="the advisory in force, counted from 0"
            ),
            Variable(id=FOLLOWING.id, upper=1, label="the pilot follows it"),
            *scope.variables,
        ),
        automata=tuple(Automaton(id=name, commands=tuple(commands)) for name, commands in scope.commands.items()),
        syncs=(Sync(tuple((name, _MOVE) for name in scope.commands)),),
        labels={NEAR_COLLISION: close},
        rewards=(Reward(id=COST, state=ite(close, -model.nmac_cost, 0)),),
    )
    return Stage("encounter to guarded commands", system, tuple(scope.links))


def _framing_steps(scope: EncounterScope) -> list[Command]:
    model, chooses = scope.model, (STAGE.id, const(CHOOSES))
    corners = tuple(
        Branch(
            weight=const(weight),
            updates=(chooses, *((axis.id, const(index)) for axis, index in zip(model.axes, corner, strict=True))),
            impulses=scope.collision(corner[0]),
        )
        for corner, weight in model.corners(model.initial)
    )
    done = Branch(weight=ONE, updates=(chooses, (model.own_noise.id, ZERO), (model.intruder_noise.id, ZERO)))
    return [
        Step(id="start", label="the initial point is spread", guard=_is(STAGE, STARTS), branches=corners),
        Step(id="second_ends", label="the second ends", action=_MOVE, guard=_is(STAGE, MOVES), branches=(done,)),
    ]
