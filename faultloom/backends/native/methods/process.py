"""A Markov chain, decision process or automaton as arrays, and the policies that resolve its choices."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from faultloom.backends.arrays import Floats, Indices, Ints, Mask, Offsets
from faultloom.backends.bounds import Bounds
from faultloom.backends.native.methods.sparse import Sparse, offsets_of, owners_of, reduce_groups
from faultloom.backends.native.space import StateSpace


@dataclass(frozen=True)
class Process:
    """As a `StateSpace`, without its meaning: state s owns the rows from state_rows[s] to state_rows[s + 1]."""

    state_rows: Offsets
    matrix: Sparse
    timed: Mask
    discrete: bool = False

    @classmethod
    def of(cls, space: StateSpace) -> Process:
        matrix = Sparse(space.row_entries, space.targets, space.weights, space.size)
        return cls(space.state_rows.astype(np.int64, copy=False), matrix, space.timed, space.discrete)

    @classmethod
    def chain(cls, rates: Sparse) -> Process:
        """A CTMC."""
        return cls(np.arange(rates.height + 1), rates, np.ones(rates.height, bool))

    @property
    def size(self) -> int:
        return len(self.state_rows) - 1

    @property
    def has_choices(self) -> bool:
        return self.matrix.height > self.size

    @property
    def first_rows(self) -> Offsets:
        return self.state_rows[:-1].copy()

    @cached_property
    def owners(self) -> Indices:
        """The state of each row."""
        return owners_of(self.state_rows)

    @property
    def lasting(self) -> Mask:
        """The states that take time or a step."""
        return self.timed | self.discrete

    @property
    def durations(self) -> Floats:
        """Time as a reward for each row."""
        return self.lasting[self.owners].astype(float)

    @cached_property
    def incoming(self) -> tuple[Offsets, Indices]:
        """For each state, the rows that enter it."""
        transposed = self.matrix.transposed()
        return transposed.offsets, transposed.targets

    def any_row(self, rows: Mask) -> Mask:
        """The states that own one of the rows."""
        return reduce_groups(np.logical_or, rows, self.state_rows)

    def best(self, values: Floats, maximise: bool = True) -> Floats:
        """Each state's best among the values of its rows."""
        if not self.has_choices:
            return values
        result: Floats = (np.maximum if maximise else np.minimum).reduceat(values, self.state_rows[:-1])
        return result

    def best_rows(self, values: Floats, maximise: bool = True) -> Offsets:
        """Each state's first row with the best value."""
        return self.first_of(values == self.best(values, maximise)[self.owners])

    def first_of(self, rows: Mask) -> Offsets:
        """Each state's first among these rows; its first of all if it has none."""
        chosen = self.first_rows
        marked = np.flatnonzero(rows)
        marked = marked[np.diff(self.owners[marked], prepend=-1) > 0]
        chosen[self.owners[marked]] = marked
        return chosen

    def with_rows(self, rows: Ints) -> Process:
        """Only these rows, which are in order and include one of each state."""
        state_rows = offsets_of(np.bincount(self.owners[rows], minlength=self.size))
        return replace(self, state_rows=state_rows, matrix=self.matrix.take(rows))

    def part(self, states: Mask, rows: Ints) -> Process:
        """These states with these rows of theirs, numbered anew. Entries to other states are dropped."""
        state_rows = offsets_of(np.bincount(self.owners[rows], minlength=self.size)[states])
        return Process(state_rows, self.matrix.take(rows).columns(states), self.timed[states], self.discrete)

    def stopped(self, states: Mask) -> tuple[Process, Ints]:
        """The process in which these states last for ever, and for each of its rows the row that it stems from."""
        kept = ~states[self.owners]
        kept[self.state_rows[:-1]] = True
        rows = np.flatnonzero(kept)
        fewer = self.with_rows(rows)
        halted = np.repeat(states[fewer.owners], fewer.matrix.counts)
        if not self.discrete:
            return replace(fewer, matrix=fewer.matrix.keep(~halted), timed=self.timed | states), rows
        matrix = fewer.matrix
        loops = np.where(halted, fewer.owners[matrix.rows], matrix.targets)
        return replace(fewer, matrix=Sparse(matrix.offsets, loops, matrix.weights, matrix.width)), rows


@dataclass(frozen=True)
class Optimum:
    """The value of each state, and the row to take in each state to attain it."""

    bounds: Bounds
    rows: Ints


@dataclass(frozen=True)
class Phase:
    """From the time or step `start` until the next phase, state s takes the row rows[s]."""

    start: float
    rows: Ints
