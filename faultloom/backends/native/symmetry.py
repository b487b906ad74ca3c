"""Solving a discrete system on one representative of the states that its symmetries exchange.

A state is sorted if no swap makes it smaller. Only sorted states are expanded; each other state that they enter is
replaced by a sorted one with the same future. So the result is exact even where sorting leaves some twins apart.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from faultloom.backends.arrays import Ints
from faultloom.backends.estimates import Estimate
from faultloom.backends.native.evaluation import Evaluation, estimate_from
from faultloom.backends.native.exploration.explorer import Explorer
from faultloom.backends.native.exploration.packing import States, distinct
from faultloom.backends.native.methods.process import Process
from faultloom.backends.native.methods.sparse import Sparse, offsets_of
from faultloom.backends.native.needed_states import stop_of
from faultloom.backends.native.space import StateSpace
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import FALSE, Expr, Op, Var, all_of, any_of, apply
from faultloom.metamodels.core.queries import Property, values_in
from faultloom.metamodels.settings import Settings

Swap = Mapping[str, str]  # pairs of variables, in both directions


def solve_sorted(
    system: System, properties: Sequence[Property], swaps: Sequence[Swap], settings: Settings
) -> list[Estimate]:
    """Each property has one query. The swaps must keep the commands, the one initial state and all that is asked."""
    groups: dict[Expr, list[Property]] = defaultdict(list)
    for asked in properties:
        groups[stop_of(values_in(asked.expr)[0].query)].append(asked)
    found: dict[Property, Estimate] = {}
    for stop, group in groups.items():
        found |= _solve_together(system, group, stop, swaps, settings)
    return [found[asked] for asked in properties]


def _solve_together(
    system: System, group: Sequence[Property], stop: Expr, swaps: Sequence[Swap], settings: Settings
) -> dict[Property, Estimate]:
    leaves = values_in(*(asked.expr for asked in group))
    rewards = [name for leaf in leaves for name in leaf.query.rewards()]
    tests = [(_improves(swap, system), swap) for swap in swaps]
    explorer = Explorer(system, settings, stop=any_of([stop, *(test for test, _ in tests)]), rewards=rewards)
    space = _sorted_space(explorer, tests)
    evaluation = Evaluation(system, space, settings.tolerance / 4)
    values = evaluation.values(leaves, space.initial)
    found = {asked: evaluation.at(asked.expr, values, space.initial)[0] for asked in group}
    return {asked: estimate_from(bounds, settings.tolerance, asked.name, space.size) for asked, bounds in found.items()}


def _improves(swap: Swap, system: System) -> Expr:
    """Whether the swap makes the state smaller, read as a word in the order of the variables."""
    position = {variable.id: index for index, variable in enumerate(system.variables)}
    smaller: Expr = FALSE
    firsts = [name for name in swap if position[name] < position[swap[name]]]
    for name in sorted(firsts, key=position.__getitem__, reverse=True):
        pair = Var(name), Var(swap[name])
        smaller = any_of([apply(Op.GT, *pair), all_of([apply(Op.EQ, *pair), smaller])])
    return smaller


def _sorted(states: States, tests: Sequence[tuple[Expr, Swap]]) -> States:
    keys, unsettled = states.keys.copy(), np.arange(len(states))
    while len(unsettled):
        moved = np.zeros(len(unsettled), bool)
        for test, swap in tests:
            part = States(states.layout, keys[unsettled])
            wrong = part.evaluate(test)
            part = part.take(wrong)
            keys[unsettled[wrong]] = part.assigned({name: part.column(twin) for name, twin in swap.items()}).keys
            moved |= wrong
        unsettled = unsettled[moved]
    return States(states.layout, keys)


def _sorted_space(explorer: Explorer, tests: Sequence[tuple[Expr, Swap]]) -> StateSpace:
    """Explores again, from more seeds, while some state's sorted twin has not been met."""
    seeds = explorer.initial_states()
    while True:
        space = explorer.explore(seeds)
        states = space.valuations
        known, numbers = distinct(states.layout, [states, _sorted(states, tests)])
        position = np.full(len(known), -1)
        position[numbers[: space.size]] = np.arange(space.size)
        images = position[numbers[space.size :]]
        if (images >= 0).all():
            return _quotient(space, images)
        expanded = states.keys[images == np.arange(space.size)]
        seeds = States(states.layout, np.concatenate([expanded, known.keys[position < 0]]))


def _quotient(space: StateSpace, images: Ints) -> StateSpace:
    kept, process, states = images == np.arange(space.size), Process.of(space), space.valuations
    rows, numbers = np.flatnonzero(kept[process.owners]), (np.cumsum(kept) - 1).astype(np.int32)
    part = process.matrix.take(rows)
    matrix = Sparse.of(part.rows, numbers[images][part.targets], part.weights, (len(rows), int(kept.sum())))
    return replace(
        space,
        state_rows=offsets_of(np.diff(space.state_rows)[kept]),
        row_entries=matrix.offsets,
        targets=matrix.targets,
        weights=matrix.weights,
        timed=space.timed[kept],
        initial=space.initial[:1],
        impulses={name: amounts[rows] for name, amounts in space.impulses.items()},
        valuations=replace(states, keys=states.keys[kept], row_moves=states.row_moves[rows]),
    )
