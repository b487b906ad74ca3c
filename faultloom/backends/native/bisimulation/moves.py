"""An open automaton, state by state: every move with its action, before the environment has had its say.

The explorer closes a model. So it is given an MDP in which each move is a choice, and impulses say what the move was.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from faultloom.backends.native.exploration.explorer import Explorer
from faultloom.metamodels.core.automata import Automaton, Command, Immediate, ModelType, Reward, Step, System, Timed
from faultloom.metamodels.core.expressions import FALSE, Expr, Op, all_of, any_of, apply, const, negation
from faultloom.metamodels.diagnostics import Unsupported
from faultloom.metamodels.settings import Settings

MAX_STATES = 1_000_000


class Move(NamedTuple):
    action: str | None
    timed: bool  # then the weights are rates, and `earns` is a rate too
    targets: tuple[tuple[int, float], ...]
    earns: tuple[float, ...]  # the expected impulse of each reward


@dataclass
class Graph:
    moves: list[list[Move]]
    shown: list[tuple[float, ...]]  # the value of each observed expression
    initial: list[int]


def explored(system: System, observed: Sequence[Expr], settings: Settings) -> Graph:
    for command in system.clocks():
        message = f"'{command.title}' has a fixed delay, which bisimulation does not cover"
        raise Unsupported([command.fault("fixed-delay", message, "approximate it with --erlang K")])
    tagger = _Tagger(system)
    limited = replace(settings, max_states=min(settings.max_states, MAX_STATES))
    space = Explorer(tagger.choices, limited, rewards=[reward.id for reward in tagger.choices.rewards]).explore()
    earned = [space.impulses[reward.id].tolist() for reward in system.rewards]
    kinds, rates = space.impulses[tagger.kind].tolist(), [space.impulses[name].tolist() for name in tagger.rates]
    entries = list(zip(space.targets.tolist(), space.weights.tolist(), strict=True))
    starts, owners = space.row_entries.tolist(), space.state_rows.tolist()

    def moves(state: int) -> Iterator[Move]:
        for row in range(owners[state], owners[state + 1]):
            if kinds[row]:  # not the loop that the explorer adds where nothing can happen
                factors = [rate[row] for rate in rates if rate[row]]
                scale = math.prod(factors)
                targets = tuple((target, scale * weight) for target, weight in entries[starts[row] : starts[row + 1]])
                action = tagger.actions[round(kinds[row]) - 1]
                yield Move(action, bool(factors), targets, tuple(scale * e[row] for e in earned))

    columns = [space.valuations.evaluate(expr).astype(float).tolist() for expr in observed]
    shown = [tuple(column[state] for column in columns) for state in range(space.size)]
    return Graph([list(moves(state)) for state in range(space.size)], shown, space.initial.tolist())


class _Tagger:
    def __init__(self, system: System) -> None:
        prefix = "#" * (1 + max((len(reward.id) for reward in system.rewards), default=0))
        self.kind = f"{prefix}kind"  # 1 + an index into `actions`
        self.actions = [None, *(sync.result for sync in system.syncs)]
        self.rates = [f"{prefix}rate{index}" for index in range(len(system.automata))]
        # Two like commands are two moves, so that their rates add up: the explorer must not take them for one.
        self._serials = [f"{prefix}serial{index}" for index in range(len(system.automata))]
        self._system = system = system.with_one_sync_each()
        self._urgent = self._urgency()
        automata = tuple(replace(each, commands=tuple(self._steps(n, each))) for n, each in enumerate(system.automata))
        tags = (Reward(id=name) for name in (self.kind, *self.rates, *self._serials))
        self.choices = replace(system, type=ModelType.MDP, automata=automata, rewards=(*system.rewards, *tags))

    def _urgency(self) -> dict[float, Expr]:
        """For each priority, whether a hidden immediate move above it is enabled. Time is below all."""
        offers = {
            part: group
            for part, commands in self._system.offers().items()
            if (group := [command for command in commands if isinstance(command, Immediate)])
        }
        guards: dict[float, list[Expr]] = {priority: [] for priority in self._system.priorities()}
        for (_, action), group in offers.items():
            for command in group if action is None else ():
                guards[command.priority].append(command.guard)
        for sync in self._system.syncs:
            if sync.result is None and all(part in offers for part in sync.parts):
                enabled = all_of(any_of(command.guard for command in offers[part]) for part in sync.parts)
                guards[max(command.priority for part in sync.parts for command in offers[part])].append(enabled)
        urgent: dict[float, Expr] = {}
        above: Expr = FALSE
        for priority in sorted(guards, reverse=True):
            urgent[priority], above = above, any_of([above, *guards[priority]])
        return urgent | {-math.inf: above}

    def _steps(self, index: int, automaton: Automaton) -> Iterator[Command]:
        for serial, command in enumerate(automaton.commands, 1):
            level = command.priority if isinstance(command, Immediate) else -math.inf
            guard = all_of([command.guard, negation(self._urgent[level])])
            tags: list[tuple[str, Expr]] = [(self._serials[index], const(serial))]
            if isinstance(command, Timed):
                guard = all_of([guard, apply(Op.NE, command.rate, 0)])
                tags.append((self.rates[index], command.rate))
            if command.action is None:
                tags.append((self.kind, const(1)))
            elif self._system.syncs[int(command.action)].parts[0][0] == automaton.id:
                tags.append((self.kind, const(int(command.action) + 2)))
            branches = tuple(replace(branch, impulses=(*branch.impulses, *tags)) for branch in command.branches)
            step = Step(id=command.id, label=command.label, guard=guard, branches=branches)
            yield replace(step, relative=command.relative, action=command.action)
