"""The chain that runs between two dates, and what happens at its ends. Chains are explored when they are needed."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from faultloom.backends.arrays import Floats, Mask
from faultloom.backends.native.clocked import refusals
from faultloom.backends.native.clocked.bookkeeping import (
    CLASH,
    DUE,
    DUE_FIRST,
    HOLDS,
    OFF,
    RUNNING,
    STARTED,
    with_bookkeeping,
)
from faultloom.backends.native.clocked.chains import Arrival, Chain, Handover, Quantity, signed_parts
from faultloom.backends.native.clocked.dates import Timers, exact
from faultloom.backends.native.clocked.reuse import phase_cache_for
from faultloom.backends.native.exploration.explorer import Explorer
from faultloom.backends.native.exploration.packing import States, Words, distinct
from faultloom.backends.native.methods.process import Process
from faultloom.backends.native.methods.sparse import Sparse
from faultloom.backends.native.methods.vanishing import eliminate, zeno_states
from faultloom.backends.native.space import StateSpace
from faultloom.metamodels.core.automata import System
from faultloom.metamodels.core.expressions import FALSE, Expr, Op, any_of, apply
from faultloom.metamodels.settings import Settings

_KEPT = 1_500_000  # entries and states of the chains that are kept in case they come again
_MOST_UNORDERED = 12  # clocks that are due together; each subset of them is explored
_SMALL = 5000  # the weight up to which a chain is compared with earlier ones


@dataclass(frozen=True)
class Resolved:
    """An exploration without its vanishing states."""

    states: States
    rates: Sparse
    impulses: Floats  # rates, in the columns of the quantities
    entry: Sparse  # from the seeds
    entry_impulses: Floats
    hit: Mask
    missed: Mask
    rounding: float


@dataclass
class Phases:
    """A run ends on meeting `goal`, which is a hit, or else `failure`."""

    system: System
    settings: Settings
    quantities: Sequence[Quantity]
    goal: Expr = FALSE
    failure: Expr = FALSE
    states_seen: int = 0
    _chains: OrderedDict[tuple[bytes, bytes], Chain] = field(default_factory=OrderedDict)
    _kept: int = 0
    _alike: dict[Hashable, Chain] = field(default_factory=dict)

    def __post_init__(self) -> None:
        extended, self.clocks = with_bookkeeping(self.system)
        rewards = [quantity.reward for quantity in self.quantities if quantity.reward is not None]
        stop = any_of([apply(Op.GT, CLASH, 0), self.goal, self.failure])
        self.explorer = Explorer(extended, self.settings, stop=stop, rewards=rewards)
        delays = tuple(clock.delay for clock in self.clocks)
        self._cache = phase_cache_for(
            extended, (self.goal, self.failure, tuple(self.quantities), delays, self.settings)
        )

    def beginning(self, starts: States, weights: Floats) -> Handover:
        """From one source, which is a distribution over `starts`, to where time first passes."""
        states, numbers = distinct(self.explorer.layout, [starts])
        mixture = Sparse.of(np.zeros(len(numbers), int), numbers, weights, (1, len(states)))
        resolved = self._resolve(self.explorer.explore(states.assigned({HOLDS.id: 1})))
        return self._handover(resolved, mixture.times(resolved.entry), mixture @ resolved.entry_impulses)

    def given(self, valuations: Sequence[Mapping[str, int]]) -> States:
        """States of the user's variables, with no clock running."""
        columns: dict[str, Words | int] = {each.id: each.initial or 0 for each in self.explorer.layout.variables}
        for name in valuations[0]:
            columns[name] = np.array([valuation[name] for valuation in valuations], np.int64)
        return self.explorer.pack(columns, len(valuations))

    def chain(self, seeds: States) -> Chain:
        """What rates can reach from the seeds, which become its first states."""
        seeds = seeds.repacked(self.explorer.layout)
        key = seeds.fingerprint
        if key in self._chains:
            self._chains.move_to_end(key)
            return self._chains[key]
        chain = self._chains[key] = self._sharing_passages(self._chain_from(seeds, key))
        self.states_seen += chain.size
        self._kept += chain.weight
        while self._kept > _KEPT and len(self._chains) > 8:
            self._kept -= self._chains.popitem(last=False)[1].weight
        return chain

    def _chain_from(self, seeds: States, key: Hashable) -> Chain:
        space = self.explorer.explore(seeds)
        known = self._cache.chains.get(key) if self._cache else None
        plain = not any(earned.any() for earned in space.impulses.values()) and bool(space.timed.all())
        if known and plain and known.states.fingerprint == space.valuations.fingerprint:
            offsets = np.append(space.row_entries, len(space.targets))
            rates = Sparse(offsets, space.targets, space.weights, space.size + 1)
            return Chain(space.valuations, known.seeds, rates.without_diagonal(), known.values, known.leaving)
        chain = self._chain_of(space, len(seeds))
        if self._cache and plain and chain.size == space.size and self._cache.admits(chain.weight):
            self._cache.chains[key] = replace(chain, firings={}, passages={}, uses={})
        return chain

    def _sharing_passages(self, chain: Chain) -> Chain:
        """Phases that differ only in a counter have the same rates, and so the same matrices."""
        if chain.weight > _SMALL:
            return chain
        if len(self._alike) > 100:
            del self._alike[next(iter(self._alike))]
        arrays = chain.rates.offsets, chain.rates.targets, chain.rates.weights
        twin = self._alike.setdefault((chain.seeds, chain.leaving.rounding, *(a.tobytes() for a in arrays)), chain)
        return replace(chain, passages=twin.passages, uses=twin.uses)

    def firing(self, chain: Chain, timers: Timers, elapsed: Fraction) -> Handover:
        """From the chain's states to where time passes again, once the clocks that are due have fired."""
        due = tuple(number for number, left in enumerate(timers) if left == elapsed)
        if due not in chain.firings:
            states = chain.states.repacked(self.explorer.layout)
            key = *states.fingerprint, due
            if self._cache and key in self._cache.firings:
                chain.firings[due], layout = self._cache.firings[key]
                if layout.fields.tobytes() != key[0]:
                    self.explorer.layout = layout
            else:
                handover = chain.firings[due] = self._fired(states, due)
                entries = sum(arrival.matrix.entries for arrival in handover.arrivals)
                if self._cache and self._cache.admits(2 * entries + 4 * len(states) + 500):
                    self._cache.firings[key] = handover, self.explorer.layout
        return chain.firings[due]

    def _fired(self, states: States, due: Sequence[int]) -> Handover:
        first: int | None = due[0]
        if self.system.unordered:
            if len(due) > _MOST_UNORDERED:
                raise refusals.too_many_orders([self.clocks[number] for number in due])
            first = first if self.clocks[due[0]].opens_window else None
        else:
            for other in due[1:]:
                self._refuse_clash(self._fire(states, due, other), due)
        space = self._fire(states, due, first)
        self._refuse_clash(space, due)
        resolved = self._resolve(space)
        return self._handover(resolved, resolved.entry, resolved.entry_impulses)

    def _fire(self, states: States, due: Sequence[int], first: int | None) -> StateSpace:
        marks: dict[str, Words | int] = {HOLDS.id: 1}
        for number in due:
            status = self.clocks[number].status.id
            marks[status] = np.where(states.column(status) == RUNNING, DUE_FIRST if number == first else DUE, OFF)
        return self.explorer.explore(states.assigned(marks))

    def _refuse_clash(self, space: StateSpace, due: Sequence[int]) -> None:
        states = space.valuations
        if (clashes := states.column(CLASH.id)).any():
            state = int(clashes.argmax())
            others = [self.clocks[number] for number in due if number != clashes[state] - 1]
            raise refusals.clash(self.clocks[clashes[state] - 1], others, states.describe_state(state))

    def _chain_of(self, space: StateSpace, seeds: int) -> Chain:
        resolved = self._resolve(space)
        inside = ~(resolved.hit | resolved.missed) & (resolved.states.column(HOLDS.id) == 0)
        rows, states = np.flatnonzero(inside), resolved.states.take(inside)
        rates = resolved.rates.take(rows)
        leaving = self._handover(resolved, rates.keep(~inside[rates.targets]), resolved.impulses[rows])
        for arrival in leaving.arrivals:
            if arrival.running:
                started = [self.clocks[number] for number in arrival.started]
                running = [self.clocks[number] for number in arrival.running]
                raise refusals.overlap(started, running, arrival.seeds.describe_state(0))
        values = signed_parts([states.evaluate(quantity.state) for quantity in self.quantities], len(states))
        numbers = np.where(inside, np.cumsum(inside) - 1, len(rows))
        merged = Sparse(np.append(rates.offsets, rates.entries), numbers[rates.targets], rates.weights, len(rows) + 1)
        return Chain(states, seeds, merged.without_diagonal(), values + leaving.earned, leaving)

    def _resolve(self, space: StateSpace) -> Resolved:
        states = space.valuations
        hit = states.evaluate(self.goal) != 0
        missed = (states.evaluate(self.failure) != 0) & ~hit
        process = Process.of(space)
        if not process.timed.all():
            process = _with_one_of_each(process, (hit, missed))
            if len(zeno := zeno_states(process)):
                raise refusals.endless_instant(states.describe_state(int(zeno[0])))
        height = process.matrix.height
        earned = [space.impulses[each.reward] if each.reward is not None else 0.0 for each in self.quantities]
        columns = signed_parts(earned, height)
        used = np.flatnonzero(columns.any(axis=0))
        reduced = eliminate(process, list(columns.T[used]))
        if not reduced.process.timed.all():
            state = int(np.flatnonzero(~reduced.process.timed)[-1])
            rows = reduced.rows[reduced.process.state_rows[state] : reduced.process.state_rows[state + 1]]
            options = [space.valuations.describe_row(row) for row in rows.tolist()]
            where, clocks = states.describe_state(int(reduced.states[state])), {each.name: each for each in self.clocks}
            if clocks.keys() >= set(options):
                raise refusals.order([clocks[option] for option in options], where)
            raise refusals.choice(options, where)
        impulses, at_entry = np.zeros((len(reduced.states), columns.shape[1])), np.zeros((space.size, columns.shape[1]))
        for column, later, first in zip(used, reduced.rewards, reduced.entry_rewards, strict=True):
            impulses[:, column], at_entry[:, column] = later, first
        kept, rates, entry = reduced.states, reduced.process.matrix, reduced.entry.take(space.initial)
        certain = (process.matrix.weights[~process.timed[process.owners][process.matrix.rows]] == 1).all()
        rounding = 0.0 if certain else reduced.rounding
        gained = at_entry[space.initial]
        return Resolved(states.take(kept), rates, impulses, entry, gained, hit[kept], missed[kept], rounding)

    def _handover(self, resolved: Resolved, matrix: Sparse, earned: Floats) -> Handover:
        """Sort the targets of `matrix` by what their clocks do."""
        ended = np.column_stack(
            [matrix.sums(matrix.weights * end[matrix.targets]) for end in (resolved.hit, resolved.missed)]
        )
        earned = earned + signed_parts([quantity.on_hit * ended[:, 0] for quantity in self.quantities], matrix.height)
        entered = np.bincount(matrix.targets, minlength=matrix.width) > 0
        targets = np.flatnonzero(entered & ~resolved.hit & ~resolved.missed)
        arrivals = []
        if len(targets):
            states = resolved.states.take(targets)
            settings = self._clock_settings(states)
            kinds = _row_kinds(settings)
            for kind in range(kinds.max() + 1):
                members = kinds == kind
                arrivals.append(
                    self._arrival(states.take(members), settings[members.argmax()], targets[members], matrix)
                )
        return Handover(arrivals, ended, earned, resolved.rounding)

    def _clock_settings(self, states: States) -> Floats:
        """For each state and clock: the delay of one that has just started, -1 if it is off, and -2 if it runs on."""
        settings = np.empty((len(states), len(self.clocks)))
        for number, clock in enumerate(self.clocks):
            status = states.column(clock.status.id)
            settings[:, number] = np.where(status == OFF, -1, -2)
            if len(started := np.flatnonzero(status == STARTED)):
                delays = settings[started, number] = states.take(started).numbers(clock.delay)
                if len(bad := np.flatnonzero(~((delays >= 0) & (delays < np.inf)))):
                    raise refusals.bad_delay(clock, delays[bad[0]], states.describe_state(int(started[bad[0]])))
        return settings

    def _arrival(self, states: States, setting: Floats, columns: Words, matrix: Sparse) -> Arrival:
        started = {number: exact(delay) for number, delay in enumerate(setting.tolist()) if delay >= 0}
        dated: dict[str, Words | int] = {HOLDS.id: 0}
        for number in started:
            dated |= {self.clocks[number].status.id: RUNNING, **self.clocks[number].blank}
        seeds, numbers = distinct(states.layout, [states.assigned(dated)])
        renumbered = np.full(matrix.width, -1)
        renumbered[columns] = numbers
        part = matrix.keep(renumbered[matrix.targets] >= 0)
        onward = Sparse(part.offsets, renumbered[part.targets], part.weights, len(seeds))
        return Arrival(seeds, onward, started, tuple(np.flatnonzero(setting == -2).tolist()))


def _row_kinds(table: Floats) -> Words:
    """Equal rows get equal numbers, from 0 up."""
    kinds = np.zeros(len(table), np.int64)
    for column in table.T[(table != table[0]).any(axis=0)]:
        kinds = np.unique(kinds * len(table) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
    return kinds


def _with_one_of_each(process: Process, classes: Sequence[Mask]) -> Process:
    """All that enters a class of final states goes to its first, so that choices between its members are none."""
    matrix, stand_in = process.matrix, np.arange(process.size)
    for members in classes:
        stand_in[members] = members.argmax()
    return replace(process, matrix=Sparse(matrix.offsets, stand_in[matrix.targets], matrix.weights, matrix.width))
