"""State spaces kept for systems that differ in their rates alone, as the points of a study do.

The first exploration of a structure leaves only a note, so a single run pays nothing. The second records which
move feeds which entry, and later ones merely weigh the entries anew.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from threading import Lock
from typing import Any

import numpy as np

from faultloom.backends.arrays import Floats
from faultloom.backends.native.exploration.tables import Program
from faultloom.backends.native.space import StateSpace
from faultloom.metamodels.core.automata import Command, System, Timed
from faultloom.metamodels.core.expressions import Const

MAX_RATE = 1e300  # so that no sum of rates overflows
MOST_FIRINGS = 16_000_000  # and entries and states, kept by the process at about 20 bytes each
_MOST_STRUCTURES = 64


class Recording:
    """A state space, and the outcomes of timed moves that make up its rates."""

    def __init__(self, space: StateSpace, firings: Floats) -> None:
        self.space = _copied(space)
        firings = firings[np.argsort(firings[:, 1], kind="stable")]
        self._sources, targets = firings[:, 0].astype(np.int32), firings[:, 2].astype(np.int64)
        self._moves, self._starts = np.unique(firings[:, 1].astype(np.int64), return_index=True)
        self._live = targets >= 0
        self._chances, self._earned = firings[self._live, 3], firings[self._live, 4:]
        rows = np.repeat(np.arange(len(space.row_entries) - 1), np.diff(space.row_entries))
        wanted = space.state_rows[self._sources[self._live]] * space.size + targets[self._live]
        self._entries = np.searchsorted(rows * space.size + space.targets, wanted)
        self.size = len(firings) + len(space.targets) + space.size + 100

    def weighed(self, program: Program) -> StateSpace | None:
        """The space with this program's rates; None if one has become 0 or positive, or is no rate."""
        rates = np.ones(len(self._sources))
        ends = [*self._starts[1:].tolist(), len(rates)]
        for move, start, end in zip(self._moves.tolist(), self._starts.tolist(), ends, strict=False):
            for rate in (member.rate for member in program.members(move) if isinstance(member, Timed)):
                sources = self._sources[start:end]
                factor = rate.value if isinstance(rate, Const) else self.space.valuations.take(sources).numbers(rate)
                rates[start:end] *= np.where(np.greater_equal(factor, 0), factor, np.nan)
        flows = rates[self._live] * self._chances
        if rates[~self._live].any() or not ((flows <= MAX_RATE) & (flows > 0)).all():
            return None
        space = _copied(self.space)
        space.weights[self._entries] = 0.0
        np.add.at(space.weights, self._entries, flows)
        rows = space.state_rows[self._sources[self._live]]
        for impulses, earned in zip(space.impulses.values(), self._earned.T, strict=True):
            impulses[rows] = 0.0
            np.add.at(impulses, rows, flows * earned)
        return space


def _copied(space: StateSpace) -> StateSpace:
    arrays: dict[str, Any] = {
        name: value.copy() for name, value in vars(space).items() if isinstance(value, np.ndarray)
    }
    return replace(space, **arrays, impulses={name: values.copy() for name, values in space.impulses.items()})


class SpaceCache:
    """The recordings of one structure, by their seeds."""

    def __init__(self) -> None:
        self.recordings: dict[Hashable, Recording] = {}
        self.visits = 0
        self.size = 0
        self.largest = 0  # entries of any one space seen so far

    @property
    def wants_more(self) -> bool:
        return self.size + 2 * self.largest < MOST_FIRINGS

    def keep(self, seeds: Hashable, space: StateSpace, firings: Floats) -> None:
        with _LOCK:
            self.size += len(firings)
            if self.size < MOST_FIRINGS:
                self.recordings[seeds] = Recording(space, firings)
                self.size += self.recordings[seeds].size - len(firings)
            for structure, other in list(_CACHES.items()):
                if other is not self and sum(cache.size for cache in _CACHES.values()) > MOST_FIRINGS:
                    del _CACHES[structure]


_CACHES: dict[Hashable, SpaceCache] = {}  # oldest first; an OrderedDict would hash every large key on each pass
_LOCK = Lock()


def cache_for(system: System, options: Sequence[Hashable]) -> SpaceCache:
    """The cache of all systems that equal this one but for rates and delays, when explored with these options."""
    commands = tuple((automaton.id, *map(_without_rate, automaton.commands)) for automaton in system.automata)
    labels = tuple(variable.label for variable in system.variables)
    structure = (system.type, system.variables, labels, commands, system.syncs, *options)
    with _LOCK:
        cache = _CACHES[structure] = _CACHES.pop(structure, SpaceCache())
        if len(_CACHES) > _MOST_STRUCTURES:
            del _CACHES[next(iter(_CACHES))]
        cache.visits += 1
    return cache


def _without_rate(command: Command) -> tuple[object, ...]:
    priority = getattr(command, "priority", 0)
    return type(command), command.guard, command.branches, command.relative, command.action, priority
